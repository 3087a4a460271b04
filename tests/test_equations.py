"""docs/equations.md has every equation of the paper, and the code that it names cites each."""

import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

PAGE = (Path(__file__).parents[1] / "docs/equations.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| ([AB]?\d[^|]*) \| [^|]+ \| (.+) \|$", PAGE, re.MULTILINE)
EQUATIONS = {"": 37, "A": 12, "B": 6}


def test_every_equation_has_one_row():
    expected = [f"{part}{number}" for part, count in EQUATIONS.items() for number in range(1, count + 1)]
    assert [number for numbers, _ in ROWS for number in numbers.split(", ")] == expected


@pytest.mark.parametrize(("numbers", "place"), ROWS, ids=[numbers for numbers, _ in ROWS])
def test_the_code_exists_and_cites_its_equations(numbers, place):
    names = re.findall(r"`([\w.]+)`", place)
    assert bool(names) != place.startswith("None")
    for name in names:
        text = " ".join(resolve_name(name).__doc__.split())
        lists = re.findall(r"\beqs?\. ((?:[AB]?\d+(?:, | and )?)+)", text)
        assert "arXiv:2512.05851" in text, name
        assert set(numbers.split(", ")) <= set(re.findall(r"[AB]?\d+", " ".join(lists))), name
