"""Modes and couplings as rows of text, the same in a terminal and on a page. Each table begins with its header."""

from collections.abc import Sequence

from lftorch.results.coherence_tables import budget_tables
from lftorch.results.estimate import Estimate
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_charge

Rows = list[tuple[str, ...]]

# Of a sweep's table of shifts. More pairs get a row each.
_MOST_COLUMNS = 6


def has_labels(spectra: Sequence[Spectrum]) -> bool:
    """Whether the labels say more than the numbers of the levels, as they do if there are several modes."""
    return any(row.label and len(row.label) > 1 for each in spectra for row in each.transitions)


def mode_tables(spectrum: Spectrum) -> dict[str, Rows]:
    """Return the tables of one spectrum by their titles."""
    modes: Rows = [
        (spell_charge(each.gate_charge), each.name, _cell(each.frequency, 1), _cell(each.anharmonicity, 1e3))
        for each in spectrum.modes
    ]
    pairs: Rows = [
        (spell_charge(each.gate_charge), ", ".join(each.modes), _cell(each.shift, 1e3)) for each in spectrum.couplings
    ]
    slopes: Rows = [
        (spell_charge(each.gate_charge), each.key, f"0 → {each.level}", _cell(each.slope, 1), each.slope_unit)
        for each in spectrum.gradients
    ]
    tables = {
        "Modes": [("gate charge", "mode", "frequency / GHz", "anharmonicity / MHz"), *modes],
        "Couplings (E₁₁ − E₁₀ − E₀₁ + E₀₀)": [("gate charge", "modes", "shift / MHz"), *pairs],
        "Gradients": [("gate charge", "key", "levels", "slope", "unit"), *slopes],
    }
    return {title: rows for title, rows in tables.items() if rows[1:]} | budget_tables(spectrum)


def shift_table(heading: str, values: Sequence[float], spectra: Sequence[Spectrum]) -> Rows:
    """Return the shifts of a sweep in MHz, or nothing if it has none."""
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for value, spectrum in zip(values, spectra, strict=False):
        for each in spectrum.couplings:
            own = cells.setdefault((f"{value:.12g}", spell_charge(each.gate_charge)), {})
            own[", ".join(each.modes)] = _cell(each.shift, 1e3)
    pairs = list(dict.fromkeys(pair for own in cells.values() for pair in own))
    width = 1 + (len(cells) > len({value for value, _ in cells}))
    places = (heading, "gate charge")[:width]
    if len(pairs) > _MOST_COLUMNS:
        rows = ((*place[:width], *cell) for place, own in cells.items() for cell in own.items())
        return [(*places, "modes", "shift"), *rows]
    rows = ((*place[:width], *(own.get(pair, "") for pair in pairs)) for place, own in cells.items())
    return [(*places, *pairs), *rows] if pairs else []


def gradient_table(heading: str, values: Sequence[float], spectra: Sequence[Spectrum]) -> Rows:
    """Return the slopes of a sweep, with a column for each level, or nothing if it has none."""
    cells: dict[tuple[str, ...], list[str]] = {}
    for value, spectrum in zip(values, spectra, strict=False):
        for each in spectrum.gradients:
            place = (f"{value:.12g}", spell_charge(each.gate_charge), each.key, each.slope_unit)
            cells.setdefault(place, []).append(_cell(each.slope, 1))
    levels = (f"f0{level + 1}" for level in range(max(map(len, cells.values()), default=0)))
    rows = [(*place, *own) for place, own in cells.items()]
    return [(heading, "gate charge", "key", "unit", *levels), *rows] if rows else []


def _cell(estimate: Estimate | None, per_gigahertz: float) -> str:
    """Digits below 1 Hz are not shown."""
    if estimate is None:
        return "none"
    decimals = 9 if per_gigahertz == 1 else 6
    scaled = estimate.scaled(per_gigahertz)
    return f"{scaled.value:z.{decimals}f}" if estimate.error < 0.5e-9 else str(scaled)
