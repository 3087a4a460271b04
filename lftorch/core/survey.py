"""The renormalized cores of a sweep's points, which no sample changes. They serve both its plan and its analysis."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lftorch.core.design import BathDesign
from lftorch.core.exact import lowest_states_of_all
from lftorch.core.gaussian import GaussianBath
from lftorch.core.mean_field import MeanField, low_states, mean_field_model
from lftorch.core.renormalized import Renormalized, renormalized
from lftorch.core.slips import families_of, rough_rate
from lftorch.core.split import Split
from lftorch.job import Job

# Σ|V_x| in GHz, below which the renormalized core has no slips.
NEGLIGIBLE_SLIPS = 1e-7
# In GHz. The basis has two states for each level and so many more, and five beyond the levels converge.
_TOLERANCE, _SPARE_BASIS, _SPARE_CONVERGED = 1e-6, 24, 5


class _Known(NamedTuple):
    split: Split
    design: BathDesign
    model: Renormalized


_known: WeakKeyDictionary[Job, _Known] = WeakKeyDictionary()


def has_one_loop(split: Split) -> bool:
    """Return whether the core is one extended coordinate, as the renormalized core must be."""
    return len(split.core_rows) == 1 and not split.core_compact.any()


class Survey:
    """For one bath. A job's model is remembered for as long as the job lives, or until it is ``taken``."""

    def __init__(self, split: Split, design: BathDesign, gaussian: GaussianBath) -> None:
        self.split, self.design, self.gaussian = split, design, gaussian
        self.families = families_of(split) if rough_rate(split) > NEGLIGIBLE_SLIPS else []

    def knows(self, job: Job) -> bool:
        """Return whether its model is remembered. The signs of the form factors may differ between machines."""
        known = _known.get(job)
        return bool(
            known
            and known.split is self.split
            and np.array_equal(known.design.form_factors.polynomials, self.design.form_factors.polynomials)
        )

    def __call__(self, jobs: Sequence[Job]) -> list[Renormalized]:
        """Return the models of jobs with the same number of levels."""
        new, split, levels = [job for job in jobs if not self.knows(job)], self.split, jobs[0].levels
        models = [mean_field_model(split, job.hamiltonian, np.zeros(job.hamiltonian.variables)) for job in new]
        size = 2 * levels + _SPARE_BASIS
        found = lowest_states_of_all(models, size, converged=levels + _SPARE_CONVERGED, tolerance=_TOLERANCE)
        for job, model, states in zip(new, models, found, strict=True):
            energies = states.arrays.energies - states.arrays.energies[0]
            core = MeanField(model, states, self.design.form_factors, size, low_states(energies, levels, split))
            _known[job] = _Known(split, self.design, self.model(core))
        return [_known[job].model for job in jobs]

    def taken(self, jobs: Sequence[Job]) -> list[Renormalized]:
        """Return the same, and forget it."""
        models = self(jobs)
        for job in jobs:
            _known.pop(job, None)
        return models

    def model(self, core: MeanField) -> Renormalized:
        """Return that of any mean-field core in this bath."""
        return renormalized(core, self.gaussian, self.design, self.families)
