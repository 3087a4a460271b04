"""The gradients of a spectrum. The core method's part is imported on use."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.circuit.schema import listing
from lftorch.device.gradients.exact import exact_slopes
from lftorch.device.gradients.hellmann_feynman import Slopes
from lftorch.device.gradients.stencil import scale_of
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.parameters import CircuitFamily
from lftorch.results.estimate import Estimate
from lftorch.results.level_lines import ladders
from lftorch.results.spectrum import Gradient, Spectrum

# A slope is doubtful if its error is above this part of the largest slope for its key, and
# if that error moves the level by more than the second number in GHz when the value doubles.
_LARGEST_ERROR, _NEGLIGIBLE = 0.25, 0.05


def with_gradients(job: Job, solved: Spectrum) -> Spectrum:
    """Return the spectrum with the slopes that the job asks for, or with a warning that says why there are none."""
    if solved.method == "paths":
        missing = "There are no gradients, which need the exact or the core method. Ask for one of them (--method)."
        return replace(solved, warnings=(*solved.warnings, missing))
    rows, notes, warnings = list[Gradient](), list(solved.notes), list(solved.warnings)
    for setting, ladder in enumerate(ladders(solved.transitions)):
        gate_charge = ladder[0].gate_charge
        try:
            family = CircuitFamily(job, job.gradients, gate_charge)
            found = exact_slopes(family, job.levels) if solved.method == "exact" else _sampled(family, solved, setting)
        except InputError as fault:
            warnings.append(f"There are no gradients: {str(fault).rstrip('.')}.")
            continue
        place = f" at n_g = {gate_charge}" * (len(job.gate_charges) > 1)
        for number, (parameter, slopes) in enumerate(zip(family.parameters, found, strict=True)):
            rows += _rows(gate_charge, parameter.name, parameter.unit, slopes)
            if slopes.kinked:
                notes.append(
                    f"Levels {listing(map(str, sorted(slopes.kinked)))} are degenerate{place}, and {parameter.name} "
                    "splits them: the slopes are those for its increase."
                )
            scale = scale_of(family, number, parameter.value)
            loose = slopes.errors > np.maximum(_LARGEST_ERROR * np.abs(slopes.values).max(), _NEGLIGIBLE / scale)
            if loose.any():
                warnings.append(
                    f"The slope of f0{loose.argmax() + 1} by {parameter.name}{place} has an error above "
                    f"{_LARGEST_ERROR:.0%} of the largest: the level lies near another or near an array mode, or phase "
                    "slips move it much. Take its error as it stands."
                )
    return replace(solved, gradients=tuple(rows), notes=tuple(notes), warnings=tuple(dict.fromkeys(warnings)))


def _sampled(family: CircuitFamily, solved: Spectrum, setting: int) -> list[Slopes]:
    from lftorch.device.gradients.arrays import array_slopes

    if not solved.eigensystems:
        raise InputError("the levels could not be measured")
    return array_slopes(family, solved.eigensystems[setting], family.job.levels)


def _rows(gate_charge: GateCharge, key: str, unit: str, slopes: Slopes) -> Iterator[Gradient]:
    for level, (value, error) in enumerate(zip(slopes.values, slopes.errors, strict=True), start=1):
        yield Gradient(gate_charge, key, level, Estimate.from_parts(value + 0.0, 0.0, error), unit)
