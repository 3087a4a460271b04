"""A result as tables in a terminal."""

from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from lftorch.circuit.units import show
from lftorch.results.result import Result, Transition

_MOST_ELEMENTS, _MOST_WARNINGS = 40, 12


def render(result: Result) -> Group:
    """Return the transitions, whatever else was asked for, the lattices and the verdict."""
    return Group(*_parts(result))


def _parts(result: Result) -> Iterator[RenderableType]:
    where = "continuum" if result.continuum else f"at Δt = {1e3 * result.lattices[0].dt:.4g} ps, not extrapolated"
    rows = [(show(each.gate_charge), f"0 → {each.level}", _frequency(each)) for each in result.transitions]
    yield from _table(f"Transitions ({where})", ("gate charge", "levels", "frequency / GHz"), rows)
    if result.matrix_elements:
        columns = ("gate charge", "levels", "port", "|phase|", "|charge|")
        elements = [
            (show(each.gate_charge), "{} → {}".format(*each.levels), each.port, each.phase, each.charge)
            for each in result.matrix_elements
        ]
        cut = f"; the first {_MOST_ELEMENTS}, and --json has all" * (len(elements) > _MOST_ELEMENTS)
        yield from _table(f"Matrix elements ({where}{cut})", columns, elements[:_MOST_ELEMENTS])
    if noise := result.dephasing:
        title = f"f01 over {noise.draws} random gate charges ({where})"
        yield from _table(title, ("mean / GHz", "σ / GHz", "Γ / ns⁻¹"), [(noise.mean, noise.sigma, noise.rate)])
    lattices = [
        (
            f"{1e3 * each.dt:.3g}",
            f"{each.beta:.3g}",
            f"{each.samples:,}",
            f"{each.mixing.tau:.1f}",
            f"{each.mixing.r_hat:.2f}",
            f"{min(sign.value for sign in each.signs):.2f}",
            each.transitions[0].frequency,
        )
        for each in result.lattices
    ]
    yield from _table("Lattices", ("Δt / ps", "β / ns", "sweeps", "τ", "R̂", "least sign", "first f01 / GHz"), lattices)
    for warning in result.warnings[:_MOST_WARNINGS]:
        yield Text(f"Warning: {warning}", style="yellow")
    if len(result.warnings) > _MOST_WARNINGS:
        yield Text(f"--json lists {len(result.warnings) - _MOST_WARNINGS} more warnings.", style="yellow")
    verdict = "All diagnostics passed." if result.ok else "Do not trust this result."
    timing = f"Sampled for {result.sampling_seconds:.0f} s of {result.total_seconds:.0f} s, with seed {result.seed}."
    yield Text.assemble((verdict, "green" if result.ok else "bold red"), " ", timing)


def _frequency(transition: Transition) -> str:
    frequency = transition.frequency
    if transition.resolved:
        return str(frequency)
    bound = frequency.value + frequency.error
    return f"not resolved, below {bound:.2g}" if bound > 0 else "not measured"


def _table(title: str, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> Iterator[RenderableType]:
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))  # as Text, a user's names are never read as markup
    yield Text(title, style="bold")
    yield table
