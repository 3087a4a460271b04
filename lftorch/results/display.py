"""How a result shows itself in a notebook."""

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """A result that Jupyter shows as tables and a figure.

    Drawing belongs to ``report``, which imports the results. So the package's root, which knows both, sets ``html_of``.
    """

    html_of: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Displayed.html_of(self)
