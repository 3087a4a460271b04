"""The core method for a fit: a bath is sampled only if no earlier ensemble serves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.ensemble import BathEnsemble
from lftorch.core.slips import rough_rate
from lftorch.device.fitting.correction import STEEPNESS, Answer
from lftorch.driver.choice import choose
from lftorch.driver.groups import BathPoints, Setting
from lftorch.driver.study import Study
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.results.precision import Precision
from lftorch.results.spectrum import Spectrum
from lftorch.sampling.machine import serial_libraries
from lftorch.sampling.options import Options

# For each time that the model is solved; and the finest precision that is asked of it, in GHz.
_SECONDS, _FINEST = 15.0, 1e-4
# In GHz. Slips at a higher rate are a good part of a correction.
_RARE_SLIPS = 1e-3
_MOST_WARNINGS = 3
_LEVELS_ALONE = Study(lambda job, _: job, lambda _job, solved, _: solved)


class Sampled:
    """A ``FullSolver`` that keeps its ``ensembles``."""

    sampled, steepness = True, STEEPNESS

    def __init__(self, job: Job, options: Options) -> None:
        self._job, self._options = job, options
        self.ensembles: list[BathEnsemble] = []

    def __call__(self, circuits: Sequence[tuple[Hamiltonian, Array]], levels: int, precision: float) -> Answer:
        lattice = {"dt": self._job.dt, "beta": self._job.beta}
        jobs = [
            Job(circuit, gate_charges=[offsets.tolist()], levels=levels, matrix_elements=False, **lattice)  # type: ignore[arg-type]
            for circuit, offsets in circuits
        ]
        options = replace(self._options, precision=Precision(max(precision, _FINEST), False), insists=False, firm=False)
        found: dict[int, Spectrum] = {}
        with serial_libraries():
            choices = choose(jobs, "core")
        for choice in choices:
            own = [jobs[place] for place in choice.places]
            group = BathPoints(own, [], choice.reason, Setting(options, _LEVELS_ALONE), choice.split)
            moved = choice.split.moved if choice.split else ()
            serving = (
                each
                for each in self.ensembles
                if each.split.moved == moved and each.split.core_branches(own[0].hamiltonian)
            )
            if (ensemble := next(serving, None)) is None:
                ensemble = group.sample(_SECONDS / len(choices), options.seed + len(self.ensembles), None)
                self.ensembles.append(ensemble)
            found |= zip(choice.places, group.answers(ensemble), strict=True)

        # The rate of slips is exp(−4/⟨χ²⟩).
        split = self.ensembles[-1].split
        self.steepness = 4 / split.variances.max() if rough_rate(split) > _RARE_SLIPS else STEEPNESS
        spectra = [found[place] for place in range(len(jobs))]
        warnings = list(dict.fromkeys(warning for each in spectra for warning in each.warnings))
        rows = [
            [row.frequency for row in each.transitions] + [mode.frequency for mode in each.array_modes]
            for each in spectra
        ]
        width = min(map(len, rows))
        table = np.array([[(0.0, 0.0), *((each.value, each.error) for each in row[:width])] for row in rows])
        if not np.isfinite(table).all():
            raise InputError(f"the core method cannot solve the fitted circuit. {' '.join(warnings[:1])}")
        named = (f"At the fitted values: {each}" for each in warnings[:_MOST_WARNINGS])
        return Answer(table[..., 0], table[..., 1], tuple(named))
