"""A single result as rows of text, the same in a terminal and in a notebook. Each table begins with its header."""

from lftorch.circuit.units import show
from lftorch.results.mode_tables import Rows, has_labels, mode_tables
from lftorch.results.modes import spell_label
from lftorch.results.result import DephasingUnits, LatticeResult, Result, Transition
from lftorch.results.spectrum import BathLattice, Spectrum
from lftorch.results.spelling import spell_element, spell_frequency

_MOST_ELEMENTS = 40


def result_tables(result: Result | Spectrum) -> dict[str, Rows]:
    """Return the transitions, whatever else was asked for, and the lattices, by their titles."""
    where = "continuum" if result.continuum else f"at Δt = {1e3 * result.lattices[0].dt:.4g} ps, not extrapolated"
    where = where if result.lattices else "diagonalized"
    named = isinstance(result, Spectrum) and has_labels([result])
    rows = [
        (show(each.gate_charge), f"0 → {each.level}", _frequency(each), *[spell_label(each.label)] * named)
        for each in result.transitions
    ]
    tables: dict[str, Rows] = {
        f"Transitions ({where})": [("gate charge", "levels", "frequency / GHz", *["label"] * named), *rows]
    }
    if isinstance(result, Spectrum):
        tables |= mode_tables(result)
        if modes := [(str(number), str(each.frequency)) for number, each in enumerate(result.array_modes, start=1)]:
            tables["Array modes"] = [("mode", "frequency / GHz"), *modes]
    if result.matrix_elements:
        elements = [
            (
                show(each.gate_charge),
                "{} → {}".format(*each.levels),
                each.port,
                *map(spell_element, (each.phase, each.charge)),
            )
            for each in result.matrix_elements[:_MOST_ELEMENTS]
        ]
        cut = f"; the first {_MOST_ELEMENTS}, and --json has all" * (len(result.matrix_elements) > _MOST_ELEMENTS)
        header = ("gate charge", "levels", "port", "|phase|", "|charge|")
        tables[f"Matrix elements ({where}{cut})"] = [header, *elements]
    if noise := result.dephasing:
        title = f"f01 over {noise.draws} random gate charges ({where})"
        units = DephasingUnits.of([noise])
        tables[title] = [("mean / GHz", *units.columns), (str(noise.mean), *units.cells(noise))]
    if cells := [_lattice(each) for each in result.lattices]:
        tables["Lattices"] = [tuple(cells[0]), *(tuple(each.values()) for each in cells)]
    return tables


def _lattice(lattice: LatticeResult | BathLattice) -> dict[str, str]:
    """Return a lattice's cells by column."""
    if isinstance(lattice, BathLattice):
        health = {"paths": f"{lattice.samples:,}", "acceptance": f"{lattice.acceptance:.2f}"}
    else:
        health = {
            "sweeps": f"{lattice.samples:,}",
            "τ": f"{lattice.mixing.tau:.1f}",
            "R̂": f"{lattice.mixing.r_hat:.2f}",
            "least sign": f"{min(sign.value for sign in lattice.signs):.2f}",
        }
    size = {"Δt / ps": f"{1e3 * lattice.dt:.3g}", "β / ns": f"{lattice.beta:.3g}"}
    return {**size, **health, "first f01 / GHz": str(lattice.transitions[0].frequency)}


def _frequency(transition: Transition) -> str:
    frequency = transition.frequency
    if transition.resolved:
        return spell_frequency(transition)
    bound = frequency.value + frequency.error
    return f"not resolved, below {bound:.2g}" if bound > 0 else "not measured"
