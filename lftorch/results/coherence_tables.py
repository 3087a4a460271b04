"""Coherence times as rows of text, the same in a terminal and on a page. Each table begins with its header."""

from collections.abc import Sequence

from lftorch.results.coherence import SYMBOLS, TOTAL, UNCOUNTED, spell_time
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_charge


def budget_tables(spectrum: Spectrum) -> dict[str, list[tuple[str, ...]]]:
    """Return each mode's times by channel, under their titles. Channels that vanish are left out."""
    tables: dict[str, list[tuple[str, ...]]] = {}
    for each in spectrum.coherences:
        place = f" at n_g = {spell_charge(each.gate_charge)}" * (len(spectrum.coherences) > len(spectrum.coherence))
        rows = [
            (SYMBOLS[kind], channel + " (not in the total)" * (channel == UNCOUNTED), spell_time(time))
            for kind, channel, time in each.times()
            if time or channel == TOTAL
        ]
        tables[f"Coherence of {each.mode}{place}"] = [("", "channel", "time / µs"), *rows]
    return tables


def totals_table(heading: str, values: Sequence[float], spectra: Sequence[Spectrum]) -> list[tuple[str, ...]]:
    """Return each mode's totals over a sweep in µs, with the channels that limit them; or nothing."""
    charged = any(len(each.coherences) > len(each.coherence) for each in spectra)
    rows = [
        (
            f"{value:.12g}",
            *[spell_charge(each.gate_charge)] * charged,
            each.mode,
            *(spell_time(time) for _, channel, time in each.times() if channel == TOTAL),
            *(each.limit(kind) for kind in ("t1", "tphi")),
        )
        for value, spectrum in zip(values, spectra, strict=False)
        for each in spectrum.coherences
    ]
    header = (heading, *["gate charge"] * charged, "mode", *SYMBOLS.values(), "limits T1", "limits Tφ")
    return [header, *rows] if rows else []
