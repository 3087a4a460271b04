"""The tables that ``--table`` writes."""

from lftorch import Estimate
from validation.ledger import Ledger


def run(page, scores, measured=(), **options):
    ledger = Ledger()
    for case, z in scores:
        ledger.compare(case, 5.0, Estimate(5.0 + 0.1 * z, 0.1), cap=1)
    for case, value in measured:
        ledger.beside(case, 110, lumped=Estimate(value, 1e-9), array=Estimate(value, 12))
    ledger.write(page, **options)
    return page.read_text(encoding="utf-8")


def test_a_partial_run_replaces_its_own_rows_and_keeps_the_others(tmp_path):
    page, whole = tmp_path / "page.md", tmp_path / "whole.md"
    for each in (page, whole):
        each.write_text("Before\n<!-- table -->\n<!-- end of table -->\nAfter\n", encoding="utf-8")
    run(page, [("|n|", 1), ("twice", 1), ("twice", 2), ("kept", 0)], [("A", 808), ("B", 1374)])
    text = run(page, [("new", 1), ("twice", -1), ("twice", 3), ("|n|", 2)], [("A", 700)])
    assert text == run(
        whole, [("|n|", 2), ("twice", -1), ("twice", 3), ("kept", 0), ("new", 1)], [("A", 700), ("B", 1374)]
    )
    assert text.startswith("Before\n<!-- table -->\n5 comparisons, whose z-scores have the mean square 3.00.\n")
    assert "| new | 5 | 5.10(10) | +1.0 |\n<!-- end of table -->\nAfter\n" in text
    assert "| A | 110 | 700.0 | 700(12) |\n| B | 110 | 1374 | 1374(12) |\n" in text


def test_a_fresh_start_drops_the_rows_of_cases_that_did_not_run(tmp_path):
    run(tmp_path / "page.md", [("old", 1)], [("A", 808)])
    assert run(tmp_path / "page.md", [("new", 2)], afresh=True) == run(tmp_path / "other.md", [("new", 2)])
