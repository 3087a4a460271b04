"""The average of any function of a path, at each setting of the gate charges: its measurement and its estimate."""

from collections.abc import Callable

import numpy as np
from torch import Tensor

from lftorch.errors import InputError
from lftorch.lattice.geometry import Paths
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.interpolator import charge_phases
from lftorch.paths.ensemble.measurements import Observed, Setup
from lftorch.statistics.blocks import by_group
from lftorch.statistics.resample import Noisy

_SIGN = "_sign"


class PathAverage:
    """Sums cos(2π n_g·w)·A and cos(2π n_g·w) over the last path of each cycle, for arXiv:2512.05851, eq. 18.

    With a denominator of its own, the average is right for a folder that was begun without this measurement.

    Args:
        observable: takes paths to A, (chains, ...). It must be even under time reversal, or the sine would count too.
    """

    def __init__(self, setup: Setup, name: str, observable: Callable[[Paths], Tensor]) -> None:
        self.name, self.observable, self.groups = name, observable, setup.groups
        self.offsets = setup.theory.action.tensor(setup.offsets)

    def __call__(self, observed: Observed) -> dict[str, Tensor]:
        """Return each group's two sums, (groups, settings, ...) and (groups, settings)."""
        paths = observed.cycle.paths
        values, signs = self.observable(paths), charge_phases(paths.windings, self.offsets).cos()
        signed = signs.view(*signs.shape, *[1] * (values.dim() - 1)) * values[:, None]
        return {self.name: by_group(signed, self.groups), self.name + _SIGN: by_group(signs, self.groups)}


def average(ensemble: LatticeEnsemble, name: str, setting: int = 0) -> Noisy:
    """Return a ``PathAverage`` on one lattice.

    Its error is the scatter of the independent groups of chains, which needs no estimate of an autocorrelation time.

    Args:
        setting: 0 for no gate charges, and from 1 on those of the job in their order.
    """
    if name + _SIGN not in ensemble.sums:
        held = sorted(each.removesuffix(_SIGN) for each in ensemble.sums if each.endswith(_SIGN))
        raise InputError(f'The ensemble holds no average "{name}". It has {", ".join(held) or "none"}.')
    signed, signs = (ensemble.sums[each][:, :, setting].sum(axis=1) for each in (name, name + _SIGN))
    return Noisy.ratio(np.asarray(signed, dtype=float), np.asarray(signs, dtype=float))
