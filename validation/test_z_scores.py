"""Runs last: errors that are honest, neither too small nor padded, give z-scores of mean square one."""

import pytest


@pytest.mark.full
def test_the_z_scores_of_all_comparisons_have_a_mean_square_near_one(ledger):
    if len(ledger) < 40:
        pytest.skip("needs the whole suite")
    assert 0.5 < ledger.mean_square < 1.7
