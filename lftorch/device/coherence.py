"""Each mode's T1, T_φ and T2, from the rates of the noise channels. The rates of channels add, as in scqubits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge
from lftorch.core.eigensystem import Eigensystem
from lftorch.core.exact import exact_size
from lftorch.device.labels import Labels
from lftorch.device.noise_channels import DEPHASING, RELAXATION, channels
from lftorch.device.noise_dephasing import flux_bias
from lftorch.device.noise_operators import DEGENERATE, Operators, Rates
from lftorch.device.noise_relaxation import charge_impedance
from lftorch.device.reach import levels_needed
from lftorch.job import Job
from lftorch.results.coherence import TOTAL, UNCOUNTED, Coherence
from lftorch.results.estimate import Estimate
from lftorch.results.level_lines import ladders
from lftorch.results.spectrum import Spectrum

# Levels beyond the modes' own, for the sum over states of second-order flux noise. The core method's would be noisy.
_SPARE_LEVELS, _SPARE_OF_ONE_VARIABLE = 4, 20
# In 1/ns: a rate below this, once in 12 days, is rounding.
_NO_RATE = 1e-15
# A rate that is within so many errors of zero vanishes, unless it could be this part of 1/T2.
_ERRORS_FROM_ZERO, _NEGLIGIBLE = 3.0, 1e-3
# A mode is dephased by an array's phase slips if it has this part of its inductive energy there.
_IN_ARRAY = 0.1

NO_COHERENCE = (
    "There is no coherence, although the job has [noise]: it needs the eigenstates, which the path method does not "
    "give. Use the exact or the core method (--method)."
)
_NO_DISORDER = "the charges of the arrays' islands were not varied. Set measure.charge_disorder, say to 256"
_NO_VALUE = "it gives no rate for this transition"
_MISSING = {
    "phase_slips": "the exact method would take too long over the gate charges. Use the core method (--method)",
    "flux_second_order": "no level above it was solved. Ask for more (--levels)",
    **dict.fromkeys(
        ("quasiparticle", "array_quasiparticle"),
        "a junction spans more than three strongly coupled islands. Set its x_qp to 0 to leave it out",
    ),
}


def levels_for_coherence(job: Job, method: str) -> int:
    """Return the ``levels`` that hold each mode's first excited state, with a few to spare if they come cheaply."""
    circuit, own = job.hamiltonian, levels_needed(replace(job, levels=1), method, 1)
    if not (circuit.topology and circuit.topology.loops):
        return max(job.levels, own)
    if method == "core" and own > 1:  # the next level is then another mode's, which bounds the sum poorly
        own = levels_needed(replace(job, levels=own), method, 2)
    elif method == "exact":
        counts = range(own + (_SPARE_LEVELS if circuit.variables > 1 else _SPARE_OF_ONE_VARIABLE), own, -1)
        own = next((count for count in counts if exact_size(circuit, count).feasible), own)
    return max(job.levels, own)


def with_coherence(job: Job, spectrum: Spectrum, labels: Sequence[Labels], used: set[int]) -> Spectrum:
    """Return the spectrum with the times of each mode at each gate charge, and add the modes' levels to ``used``."""
    assert job.noise is not None
    found, notes, warnings = [], [], []
    for system, own, ladder in zip(spectrum.eigensystems, labels, ladders(spectrum.transitions), strict=True):
        if own.fault:
            warnings.append(f"There is no coherence, because {own.fault}.")
            continue
        firsts = own.first_levels()
        wanted = tuple(level for level in firsts.values() if level)
        operators = Operators(job.hamiltonian, system, job.noise, spectrum.dephasing, wanted)
        budget, reasons = _Budget(operators), _MISSING | ({} if spectrum.dephasing else {"phase_slips": _NO_DISORDER})
        for name, level in firsts.items():
            if level is None:
                notes.append(
                    f"The coherence of {name} is not given: its first excited state is too mixed with others, or "
                    "above the levels that were solved (--levels)."
                )
            elif system.energies[0, level] <= max(ladder[level - 1].frequency.error, DEGENERATE):
                notes.append(f"The coherence of {name} is not given: its frequency is not resolved from zero.")
            else:
                used.add(level)
                found.append(times := budget.of(name, level, ladder[0].gate_charge))
                warnings += _swamped(name, operators, level)
                for channel in _lacking(times):
                    told = warnings if _matters(channel, operators, level) else notes
                    told.append(f"The totals of {name} lack {channel}: {reasons.get(channel, _NO_VALUE)}.")
    if not found and not warnings:
        warnings.append("There is no coherence, although the job has [noise]. The notes give the reason for each mode.")
    return replace(
        spectrum,
        coherences=tuple(found),
        notes=tuple(dict.fromkeys((*spectrum.notes, *notes))),
        warnings=tuple(dict.fromkeys((*spectrum.warnings, *warnings))),
    )


class _Budget:
    """The rates of all channels at one setting of the gate charges."""

    def __init__(self, operators: Operators) -> None:
        self._operators = operators
        self._relaxation = {name: self._both_ways(channel(operators)) for name, channel in channels(RELAXATION).items()}
        self._dephasing = {name: channel(operators) for name, channel in channels(DEPHASING).items()}

    def of(self, mode: str, level: int, gate_charge: GateCharge) -> Coherence:
        """Return the times of the transition to a mode's level."""
        system, relaxation = self._operators.system, dict(self._relaxation)
        # Modes that would share an element's name are numbered.
        if port := next((name for name in (mode, mode.rpartition("#")[0]) if name in self._operators.ports), None):
            relaxation[UNCOUNTED] = self._both_ways(charge_impedance(self._operators, port))
        t1, tphi = _to_level(relaxation, level), _to_level(self._dephasing, level)
        t1[TOTAL], tphi[TOTAL] = (_sum(rate for name, rate in own.items() if name != UNCOUNTED) for own in (t1, tphi))
        t2 = _sum([Rates(t1[TOTAL].values / 2, t1[TOTAL].doubt / 2), tphi[TOTAL]])

        def times(rates: Mapping[str, Rates]) -> dict[str, Estimate | None]:
            found = {name: _time(system, rate, _NEGLIGIBLE * t2.values[0]) for name, rate in rates.items()}
            counted = any(time for name, time in found.items() if name not in (TOTAL, UNCOUNTED))
            return found | {TOTAL: _time(system, rates[TOTAL], 0.0) if counted else None}

        return Coherence(mode, gate_charge, level, times(t1), times(tphi), _time(system, t2, 0.0))

    def _both_ways(self, emission: Rates) -> Rates:
        """Return the rates up and down together: 2n̄ + 1 = coth(hf/2kT) times that of spontaneous emission."""
        factor = 1 / np.tanh(self._operators.thermal_ratios / 2)
        return Rates(emission.values * factor, emission.doubt * factor[0])


def _swamped(name: str, operators: Operators, level: int) -> list[str]:
    """Return a warning if the flux noise is no small perturbation of a transition."""
    frequency, bias = operators.system.energies[0, level], flux_bias(operators, level)
    if not bias > frequency:
        return []
    return [
        f"The frequency of {name}, {1e6 * frequency:.2g} kHz, is below the {1e6 * bias:.2g} kHz by which flux noise "
        "moves it, so flux_second_order gives too short a time. Take T_φ from a flux just off the sweet spot."
    ]


def _lacking(times: Coherence) -> list[str]:
    """Return the channels that were not computed. ``charge`` is absent only where ``phase_slips`` takes its place."""
    listed = dict.fromkeys([*_MISSING, *channels(RELAXATION + DEPHASING)])
    return [each for each in listed if each not in times.t1 | times.tphi and each != "charge"]


def _matters(channel: str, operators: Operators, level: int) -> bool:
    """Whether a missing channel could be a large one. Phase slips are not missed if the job turned them off."""
    if channel == "phase_slips":
        turned_off = operators.disorder is None and operators.elements.junctions.in_array.any()
        return not turned_off and _array_share(operators, level) > _IN_ARRAY
    return channel in channels(RELAXATION)


def _array_share(operators: Operators, level: int) -> float:
    """Return the arrays' part of Σ |⟨0|I|level⟩|²/E, over all inductors and junctions."""
    inductors, in_array = operators.elements.inductors, operators.chained
    of_inductors, of_junctions = np.split(np.abs(operators.currents[:, 0, 0, level]) ** 2, [len(inductors.names)])
    energies = of_junctions / operators.junctions.energies.clip(min=DEGENERATE)
    return float(energies[in_array].sum() / (energies.sum() + (of_inductors / inductors.energies).sum() or 1.0))


def _to_level(rates: Mapping[str, Rates], level: int) -> dict[str, Rates]:
    """Return the rates between the ground state and a level, of the channels that know them."""
    return {
        name: Rates(values[:, 0, level], float(np.broadcast_to(doubt, values.shape[1:])[0, level]))
        for name, (values, doubt) in rates.items()
        if not np.isnan(values[0, 0, level])
    }


def _sum(rates: Iterable[Rates]) -> Rates:
    values, doubts = zip(*rates, strict=True)
    total: Array = np.sum(values, axis=0)
    return Rates(total, float(sum(doubts)))


def _time(system: Eigensystem, rates: Rates, negligible: float) -> Estimate | None:
    """Return the inverse of a rate, with the same relative error; or None if the rate vanishes."""
    rate = system.estimate(rates.values).widened(float(rates.doubt))
    if rate.value < _NO_RATE or rate.value <= _ERRORS_FROM_ZERO * rate.error <= negligible:
        return None
    return rate.scaled(rate.value**-2)
