"""A table in memory that is set aside once. Many small, long-lived tensors would fragment the heap instead."""

from collections.abc import Sequence

from torch import Tensor


class Rows:
    """Columns with room for ``capacity`` rows, which grows only if it must."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.size = capacity, 0
        self._room: list[Tensor] = []

    @property
    def columns(self) -> list[Tensor]:
        """Views of the rows in use."""
        return [room[: self.size] for room in self._room]

    def append(self, columns: Sequence[Tensor]) -> None:
        """Add rows."""
        end = self.size + len(columns[0])
        if not self._room or end > len(self._room[0]):
            old, rows = self.columns, max(self.capacity, end) + len(columns[0])
            self._room = [column.new_empty(rows, *column.shape[1:]) for column in columns]
            for room, column in zip(self._room, old, strict=False):
                room[: self.size] = column
        for room, column in zip(self._room, columns, strict=True):
            room[self.size : end] = column
        self.size = end

    def replace(self, columns: Sequence[Tensor]) -> None:
        """Hold these rows alone. A column may be the table's own, but no other view of it."""
        self.size = 0
        self.append(columns)
