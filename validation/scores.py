"""Whether z-scores are those of honest errors. Their χ² has far more power than a count of those below 1."""

import numpy as np
import scipy.stats

FALSE_ALARM = 1e-4
# Systematic errors are meant to be on the safe side, by up to this factor on the whole error.
_CAUTION = 1.3


def mean_square_limits(count, excess=1.0):
    """Return the range of the mean z² of so many independent scores. Honest errors leave it once in 10,000 times.

    Args:
        excess: the largest expected square that counts as honest.
    """
    low, high = scipy.stats.chi2.ppf([FALSE_ALARM / 2, 1 - FALSE_ALARM / 2], count) / count
    return low / _CAUTION**2, high * excess


def chance_to_pass(count, mean_square, excess=1.0):
    """Return how often so many scores pass, if their expected square is this."""
    low, high = scipy.stats.chi2.cdf(np.array(mean_square_limits(count, excess)) * count / mean_square, count)
    return high - low


def assert_honest(name, scores, *, excess=1.0):
    """Require the mean square of honest errors, from independent scores."""
    count, mean_square = np.size(scores), float(np.mean(np.square(scores)))
    low, high = mean_square_limits(count, excess)
    chance = chance_to_pass(count, 2.25 * mean_square, excess)
    print(
        f"{name}: {np.size(scores)} scores with mean {np.mean(scores):+.2f} and mean square {mean_square:.2f}. With "
        f"errors a third smaller, they would pass with a chance of {chance:.1g}."
    )
    assert low < mean_square < high, f"{name}: the mean z² of {mean_square:.2f} is outside {low:.2f} to {high:.2f}"
