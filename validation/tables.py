"""Generated tables in a Markdown page, each between two comments. A row's first cell names its case."""

import re
from typing import NamedTuple


class Table(NamedTuple):
    name: str
    columns: tuple[str, ...]

    def updated(self, text, rows):
        """Return the page's rows, with the new ``rows`` in the places of their cases, or else at the end.

        Rows that share a case are replaced in their order.
        """
        lines = [line for line in self._split(text)[1].splitlines() if line.startswith("| ")][1:]
        waiting, merged = list(rows), []
        for line in lines:
            old = tuple(cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1])
            place = next((place for place, row in enumerate(waiting) if row[0] == old[0]), None)
            merged.append(old if place is None else waiting.pop(place))
        return merged + waiting

    def written(self, text, rows, summary=""):
        """Return the page with these rows alone in the table. A page that lacks the table gets it at its end."""
        before, _, after = self._split(text)
        lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (self.columns, *rows)]
        lines.insert(1, "|---" * len(self.columns) + "|")
        heading = [summary, ""] if summary else []
        return "\n".join([f"{before}<!-- {self.name} -->", *heading, *lines, f"<!-- end of {self.name} -->{after}"])

    def _split(self, text):
        before, _, rest = text.partition(f"<!-- {self.name} -->")
        inside, _, after = rest.partition(f"<!-- end of {self.name} -->")
        return before, inside, after or "\n"
