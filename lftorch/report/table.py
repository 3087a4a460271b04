"""A result as tables in a terminal."""

from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from lftorch.circuit.units import show
from lftorch.results.mode_tables import has_labels, mode_tables
from lftorch.results.modes import spell_label
from lftorch.results.result import LatticeResult, Result, Transition
from lftorch.results.spectrum import BathLattice, Spectrum
from lftorch.results.spelling import spell_choice, spell_element, spell_frequency, spell_timing

_MOST_ELEMENTS, _MOST_WARNINGS = 40, 12


def render(result: Result | Spectrum) -> Group:
    """Return the transitions, whatever else was asked for, the lattices and the verdict."""
    return Group(*_parts(result))


def _parts(result: Result | Spectrum) -> Iterator[RenderableType]:
    if isinstance(result, Spectrum):
        yield Text(spell_choice(result.method, result.reason) + "\n")
    where = "continuum" if result.continuum else f"at Δt = {1e3 * result.lattices[0].dt:.4g} ps, not extrapolated"
    where = where if result.lattices else "diagonalized"
    named = isinstance(result, Spectrum) and has_labels([result])
    rows = [
        (show(each.gate_charge), f"0 → {each.level}", _frequency(each), *[spell_label(each.label)] * named)
        for each in result.transitions
    ]
    yield from _table(f"Transitions ({where})", ("gate charge", "levels", "frequency / GHz", *["label"] * named), rows)
    for title, (header, *lines) in mode_tables(result).items() if isinstance(result, Spectrum) else ():
        yield from _table(title, header, lines)
    if isinstance(result, Spectrum) and result.array_modes:
        modes = [(number, each.frequency) for number, each in enumerate(result.array_modes, start=1)]
        yield from _table("Array modes", ("mode", "frequency / GHz"), modes)
    if result.matrix_elements:
        columns = ("gate charge", "levels", "port", "|phase|", "|charge|")
        elements = [
            (
                show(each.gate_charge),
                "{} → {}".format(*each.levels),
                each.port,
                *map(spell_element, (each.phase, each.charge)),
            )
            for each in result.matrix_elements
        ]
        cut = f"; the first {_MOST_ELEMENTS}, and --json has all" * (len(elements) > _MOST_ELEMENTS)
        yield from _table(f"Matrix elements ({where}{cut})", columns, elements[:_MOST_ELEMENTS])
    if noise := result.dephasing:
        title = f"f01 over {noise.draws} random gate charges ({where})"
        yield from _table(title, ("mean / GHz", "σ / GHz", "Γ / ns⁻¹"), [(noise.mean, noise.sigma, noise.rate)])
    if result.lattices:
        cells = [_lattice(each) for each in result.lattices]
        yield from _table("Lattices", cells[0], [each.values() for each in cells])
    for note in result.notes[:_MOST_WARNINGS] if isinstance(result, Spectrum) else ():
        yield Text(f"Note: {note}")
    for warning in result.warnings[:_MOST_WARNINGS]:
        yield Text(f"Warning: {warning}", style="yellow")
    if len(result.warnings) > _MOST_WARNINGS:
        yield Text(f"--json lists {len(result.warnings) - _MOST_WARNINGS} more warnings.", style="yellow")
    verdict = "All diagnostics passed." if result.ok else "Do not trust this result."
    timing = spell_timing(result.sampling_seconds, result.total_seconds, result.seed)
    yield Text.assemble((verdict, "green" if result.ok else "bold red"), " ", timing)


def _lattice(lattice: LatticeResult | BathLattice) -> dict[str, object]:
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
    return {**size, **health, "first f01 / GHz": lattice.transitions[0].frequency}


def _frequency(transition: Transition) -> str:
    frequency = transition.frequency
    if transition.resolved:
        return spell_frequency(transition)
    bound = frequency.value + frequency.error
    return f"not resolved, below {bound:.2g}" if bound > 0 else "not measured"


def _table(title: str, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> Iterator[RenderableType]:
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))  # as Text, a user's names are never read as markup
    yield Text(title, style="bold")
    yield table
