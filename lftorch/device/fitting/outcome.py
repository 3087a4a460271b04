"""A solution as the points, the lines and the run file of a result."""

from dataclasses import replace

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.device.fitting.descent import FitSolution
from lftorch.device.fitting.diagnostics import line_name
from lftorch.device.fitting.levels import ReducedLevels
from lftorch.device.fitting.unknowns import Unknowns
from lftorch.job import Job
from lftorch.readers.keys import GATE_CHARGE
from lftorch.readers.measured import Measured
from lftorch.readers.point_columns import BIAS
from lftorch.readers.run_file import rebuild
from lftorch.readers.source import Source
from lftorch.results.fit import FittedLines, FittedPoint

# A line is drawn through so many settings besides those of the points, and this part of their range beyond them.
_DRAWN, _MARGIN = 161, 0.02


def fitted_points(solution: FitSolution, measured: Measured) -> tuple[FittedPoint, ...]:
    """Return them in the order of the file."""
    match, data, rows = solution.match, solution.match.data, []
    fluxes = match.cores.unknowns.fluxes(match.u, data.settings)
    for number, (line, residual) in enumerate(zip(match.nearest, match.residuals.tolist(), strict=True)):
        end, frequency = int(data.upper[line]), float(data.frequencies[number])
        rows.append(
            FittedPoint(
                line=int(measured.lines[number]),
                bias=float(data.settings[number]) if measured.column == BIAS else None,
                flux=float(fluxes[number]),
                frequency=frequency,
                sigma=float(data.weights[number]) if data.known else None,
                initial=int(data.lower[line]),
                final=end if end <= data.levels else None,
                array_mode=end - data.levels if end > data.levels else None,
                model=frequency - residual,
                residual=residual,
                stray=not solution.kept[number],
            )
        )
    return tuple(rows)


def fitted_lines(solution: FitSolution, measured: Measured) -> FittedLines:
    """Return the lines that the points may lie on, over their range."""
    match, data, unknowns = solution.match, solution.match.data, solution.match.cores.unknowns
    margin = _MARGIN * (np.ptp(data.settings) or 1)
    settings = np.union1d(
        np.linspace(data.settings.min() - margin, data.settings.max() + margin, _DRAWN), data.thinned(_DRAWN).settings
    )
    terms = ReducedLevels(
        match.cores, match.basis, data.levels, match.u, unknowns.fluxes(match.u, settings), states=False
    ).terms
    order = np.argsort(data.settings)
    terms += np.array([np.interp(settings, data.settings[order], column[order]) for column in data.corrections.T]).T
    charged = unknowns.key is not None and unknowns.family.parameters[-1].key == GATE_CHARGE
    axis = "gate charge (2e)" if charged else "flux (Φ₀)" if unknowns.key else ""
    axis = "bias" + f" ({measured.unit})" * bool(measured.unit) if measured.column == BIAS else axis
    return FittedLines(
        axis, settings, tuple(line_name(data, line) for line in range(len(data.upper))), data.lines(terms)
    )


def fitted_job(job: Job, unknowns: Unknowns, u: Array, measured: Measured) -> Job:
    """Return the job with the fitted values, which are then also the first guesses of its ``[fit]``."""
    source, family = Source.parse(job.source or ""), unknowns.family
    values = np.append(unknowns.values(u)[: unknowns.count], family.values[unknowns.count :])
    tables = family.tables(values, source.tables | family.source.tables)
    if measured.column == BIAS:
        period, offset = unknowns.values(u)[-2:].tolist()
        tables["fit"]["flux"] = {"key": unknowns.key, "period": period, "offset": offset}
    other = rebuild(replace(source, tables=tables).to_json())
    charged = any(each.key == GATE_CHARGE for each in family.parameters[: unknowns.count])
    charges = (other if charged else job).gate_charges
    return replace(job, hamiltonian=other.hamiltonian, gate_charges=charges, notes=other.notes, source=other.source)
