"""Runs last: errors that are honest, neither too small nor padded, give z-scores of mean square one."""

import math

import pytest

from validation.ledger import LARGEST_Z
from validation.scores import mean_square_limits


@pytest.mark.full
def test_the_z_scores_of_all_comparisons_have_a_mean_square_near_one(ledger):
    """The comparisons of one run share their noise, so two count as one.

    Of some 290, errors that are all a third too small pass one time in twelve. A bias of 0.6 errors that all share
    passes less than once in 100 times.
    """
    if len(ledger) < 200:
        pytest.skip("needs the whole suite")
    independent = len(ledger) // 2
    assert 0.5 < ledger.mean_square < mean_square_limits(independent)[1]
    assert abs(sum(each.z for each in ledger) / len(ledger)) < LARGEST_Z / math.sqrt(independent)
