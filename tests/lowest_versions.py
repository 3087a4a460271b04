"""Print the lowest version of each dependency that pyproject.toml allows, as constraints for ``make test-lowest``."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def pins(requirements: Iterable[str]) -> list[str]:
    """Return ``name==version`` for each ``name>=version``."""
    pinned = []
    for requirement in requirements:
        if not (bound := re.match(r"([\w.-]+).*>=\s*(\d[\w.]*)", requirement)):
            raise ValueError(f"{requirement} has no lower bound.")
        pinned.append(f"{bound[1]}=={bound[2]}")
    return pinned


if __name__ == "__main__":
    print(*pins(tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]["dependencies"]), sep="\n")
