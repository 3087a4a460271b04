"""Control variates: what a measurement has in common with a few numbers of mean zero is taken out of its sums."""

from collections.abc import Mapping

import numpy as np

from lftorch.circuit.hamiltonian import Array

# The name of a measurement's products with the controls, (groups, controls, its entries).
PRODUCTS = "{}_by_controls"
# With fewer paths, the noise of the slopes would outweigh what they take out.
_FEWEST_PATHS = 48
# A combination of the normalized controls with less than this part of the largest variance is rounding.
_COLLINEAR = 1e-5


def controlled(sums: Mapping[str, Array], name: str, over: str) -> Array:
    """Return the (groups, ...) sums of a measurement less its regression on the controls, if it has products.

    Each group takes the slopes that the others give. They are independent of its own controls, so no bias arises.

    Args:
        over: the name of the number of paths in those sums. Paths that were stored without controls may be among them.
    """
    if (products := sums.get(PRODUCTS.format(name))) is None:
        return sums[name]
    values, controls = sums[name].reshape(len(products), -1), sums["controls"]

    def others(each: Array) -> Array:
        return np.asarray(each.sum(axis=0) - each)

    counts, squares = others(sums[over]), others(sums[PRODUCTS.format("controls")])
    means = others(values) / counts.clip(1)[:, None]
    covariances = others(products) - others(controls)[:, :, None] * means[:, None]
    scales = np.sqrt(squares.diagonal(0, 1, 2)).clip(1e-150)[..., None]
    inverses = np.linalg.pinv(squares / scales / scales.swapaxes(1, 2), rtol=_COLLINEAR, hermitian=True)
    slopes = inverses @ (covariances / scales)
    shifts = (controls[..., None] / scales * slopes).sum(axis=1) * (counts >= _FEWEST_PATHS)[:, None]
    return np.asarray((values - shifts).reshape(sums[name].shape))
