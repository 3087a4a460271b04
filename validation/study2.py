"""Study 2 of arXiv:2512.05851: dephasing by phase slips under random gate charges, against the array's impedance."""

import math
from functools import partial

import numpy as np

import lftorch
import reference
from validation import devices, published, studies
from validation.studies import BLUE, F01_AXIS, GREEN, GREY, MHZ, RED, Check, draw_points, panels

# The relative sampling time, by z.
SHARES = {0.101: 1, 0.11: 1, 0.12: 1, 0.13: 1, 0.135: 1}
# Here Σ cos(2π n_g) vanishes, as it does on average over random gate charges.
GATE_CHARGE = 0.25
# The largest relative error of σ, by z. Those of the core method are what the path method reaches, or less.
SPREAD_TARGETS = {"paths": dict.fromkeys(SHARES, 0.02), "core": dict.fromkeys(SHARES, 0.01) | {0.13: 0.009}}
# DMRG's σ is a slope, given to three or four digits. Only the core method is precise enough for that to count.
DMRG_SPREAD_ERROR = {"paths": 0.0, "core": 0.002}

_SMALL_EC = 1.41  # e²/2C^b, in GHz
_RATE = MHZ / math.sqrt(2)  # from σ in GHz to Γ/2π in MHz


def disorder_job(method, hamiltonian, gate_charges, quick):
    """Return the job of a device in this study or the next."""
    if method == "core":
        return lftorch.Job(hamiltonian, gate_charges=gate_charges, charge_disorder=1024, matrix_elements=False)
    settings = {"charge_disorder": 256, "dt": studies.QUICK_DT, "beta": 1.2} if quick else {"charge_disorder": 1024}
    return lftorch.Job(hamiltonian, gate_charges=gate_charges, **settings)


def spread_check(method, name, dephasing, exact, target, remark=""):
    """Return the row of a σ that must reach a relative error."""
    sigma, exact_error = dephasing.sigma, DMRG_SPREAD_ERROR[method] * (exact or 0.0)
    return Check(
        f"σ, {name}", sigma, exact, exact_error, target * sigma.value, shift=studies.SPREAD_SHIFT, remark=remark
    )


def model_frequency(z, *, dressed_EL, dressed_EC, Cg=0.0):
    """Return f01 of the superinductance model, in GHz."""
    array = devices.study_2_model(z)
    EC = array.dressed_EC(Cg=Cg, small_Cg=Cg) if dressed_EC else _SMALL_EC
    EL = array.dressed_EL() if dressed_EL else array.EJ / array.junctions
    return float(reference.Superinductance(array.small_EJ, EC, EL).transitions(1)[0])


def job(method, z, quick):
    return disorder_job(method, devices.study_2(z), GATE_CHARGE, quick)


def checks(method, runs):
    for z, run in runs.items():
        standard, modified = (MHZ * _model_spread(z, model) for model in ("asymptotic", "modified"))
        remark = f"paper {MHZ * published.PAPER_SPREAD[z]:.3g}, standard {standard:.4g}, modified {modified:.4g}"
        exact, target = published.DMRG_SPREAD.get(z), SPREAD_TARGETS[method][z]
        yield spread_check(method, f"z = {z}", run.result.dephasing, exact, target, remark)
    for z, run in runs.items():
        alone, both = (MHZ * model_frequency(z, dressed_EL=True, dressed_EC=dressed) for dressed in (False, True))
        remark = f"dressed E_L {alone:.1f}, with dressed E_C {both:.1f}"
        yield Check(f"mean f01, z = {z}", run.result.dephasing.mean, remark=remark)
    for z, run in runs.items():
        if exact := published.DMRG.get((z, 0.0)):
            name, frequency = f"f01, n_g = {GATE_CHARGE}, z = {z}", run.result.transitions[0].frequency
            yield Check(name, frequency, exact[GATE_CHARGE], published.DMRG_ERROR)


def draw_histograms(runs):
    """The distributions of f01, on one frequency axis and each at its own height."""
    figure, rows = panels(1, len(runs), size=(7.0, 6.2), sharex=True)
    for axes, (z, run) in zip(rows, runs.items(), strict=True):
        noise = run.result.dephasing
        axes.hist(MHZ * noise.frequencies[np.isfinite(noise.frequencies)], round(noise.draws**0.5), color=BLUE)
        label = f"$z$ = {z}\n$\\sigma$ = {noise.sigma.scaled(MHZ)} MHz"
        axes.text(1, 0.95, label, transform=axes.transAxes, ha="right", va="top", size=12)
    rows[-1].set_xlabel(F01_AXIS)
    figure.supylabel(f"draws, of {noise.draws} random gate charges", size=14)
    return figure


def draw_rates(runs):
    """Γ/2π against that of the standard formula, and the same divided by it."""
    figure, (rates, ratios) = panels(2, size=(11.5, 4.8))
    standard = np.array([_model_spread(z, "asymptotic") for z in runs])
    curves = [
        (standard, "--", GREY, "standard formula"),
        ([_model_spread(z, "modified") for z in runs], "-", RED, "modified model"),
        ([published.PAPER_SPREAD[z] for z in runs], "s", "black", "the paper's lattice, 5 ps"),
        ([published.DMRG_SPREAD.get(z, math.nan) for z in runs], "D", GREEN, "DMRG"),
    ]
    views = [(rates, _RATE * standard, np.full(len(runs), _RATE)), (ratios, list(runs), 1 / standard)]
    for axes, places, factors in views:
        for spreads, style, colour, label in curves:
            axes.plot(places, factors * spreads, style, color=colour, mfc="none", ms=9, label=label)
        points = [run.result.dephasing.sigma.scaled(factor) for run, factor in zip(runs.values(), factors, strict=True)]
        draw_points(axes, places, points, scale=1, label=studies.lattice_label(runs))
    rates.set(xlabel=r"standard $\Gamma/2\pi$ (MHz)", ylabel=r"$\Gamma/2\pi$ (MHz)")
    ratios.set(xlabel="reduced impedance $z$", ylabel=r"$\Gamma$ / standard $\Gamma$", xticks=list(runs))
    rates.legend(frameon=False, fontsize=12)
    return figure


def draw_means(runs):
    """The mean of f01 against the superinductance model."""
    figure, (axes,) = panels()
    models = [
        (False, False, "--", GREY, "bare $E_L$ and $E_C$"),
        (True, False, "-", RED, "dressed $E_L$"),
        (True, True, "-.", GREEN, "dressed $E_L$ and $E_C$"),
    ]
    for dressed_EL, dressed_EC, style, colour, label in models:
        values = [MHZ * model_frequency(z, dressed_EL=dressed_EL, dressed_EC=dressed_EC) for z in runs]
        axes.plot(list(runs), values, style, color=colour, label=label)
    draw_points(
        axes, list(runs), [run.result.dephasing.mean for run in runs.values()], label=studies.lattice_label(runs)
    )
    axes.set(xlabel="reduced impedance $z$", ylabel=f"mean {F01_AXIS}", xticks=list(runs))
    axes.legend(frameon=False, fontsize=12, loc="upper right", bbox_to_anchor=(1, 0.93))
    return figure


def draw_path(runs):
    """Of the devices' stored paths, the one that winds most."""

    def windings(z):
        path = runs[z].result.phase_slips.path
        return round(np.abs(path[:, -1] - path[:, 0]).sum() / (2 * math.pi)), z

    z = max(runs, key=windings)
    figure, (axes,) = panels(size=(11.5, 4.8))
    lftorch.plot(runs[z].ensemble, "path", result=runs[z].result, axes=axes)
    axes.set_title(f"{axes.get_title('left')}, at $z$ = {z}", loc="left", size=14)
    axes.legend(frameon=False, fontsize=12, loc="upper left", bbox_to_anchor=(1.02, 1))
    return figure


def _model_spread(z, model):
    return devices.study_2_model(z).frequency_spread(model)


PATHS = studies.Study(
    name="study2",
    title="Study 2: dephasing against impedance",
    method="paths",
    parameter="z",
    shares=SHARES,
    time="4m",
    quick_sweeps=10_000,
    job=partial(job, "paths"),
    checks=partial(checks, "paths"),
    reference="DMRG",
    notes="Beside σ are the paper's lattice values at 5 ps and its two models, which are not judged. Γ/2π is σ/√2.",
    figures={"histograms": draw_histograms, "rates": draw_rates, "means": draw_means, "path": draw_path},
)
CORE = PATHS._replace(
    method="core",
    time="30s",
    quick_sweeps=300,
    job=partial(job, "core"),
    checks=partial(checks, "core"),
    figures={"histograms": draw_histograms, "rates": draw_rates, "means": draw_means},
)

if __name__ == "__main__":
    studies.command(CORE, PATHS)()
