"""Study 1 of arXiv:2512.05851: f01 of a 40-junction fluxonium against gate charge, beside tensor networks."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from scipy.interpolate import CubicSpline

import lftorch
from validation import devices, published, studies
from validation.studies import F01_AXIS, GREY, MHZ, Check, draw_points, panels

IMPEDANCE = 0.14
BETA, SLICES = 0.8, (280, 140, 90)
# In ns, about half the automatic ones. Slips make half of f01, and coarser lattices would add to its error.
CORE_SPACINGS = [0.0024, 0.0035, 0.005]
CHARGES = np.array(published.GATE_CHARGES)
CURVE = np.array(published.TENSOR_NETWORK[IMPEDANCE])
# The largest errors at CHARGES, in MHz. Those of the core method are what the path method reaches, or less.
PATH_CAPS, CORE_CAPS = 9 * [0.5] + 2 * [2.0], 8 * [0.21] + [0.34, 0.58, 1.2]

_SHADES = ScalarMappable(Normalize(0, 0.5), ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256))))
_CHARGE_AXIS = "gate charge $n_g$"
_EXCESS_AXIS = "lattice − tensor network (MHz)"


def core_job(z, quick):
    dt = None if quick else CORE_SPACINGS
    return lftorch.Job(devices.study_1(z), gate_charges=published.GATE_CHARGES, matrix_elements=False, dt=dt)


def path_job(z, quick):
    dt = studies.QUICK_DT if quick else [BETA / slices for slices in SLICES]
    return lftorch.Job(devices.study_1(z), gate_charges=published.GATE_CHARGES, beta=BETA, dt=dt)


def checks(caps, runs):
    for transition, exact, cap in zip(runs[IMPEDANCE].result.transitions, CURVE.tolist(), caps, strict=True):
        name = f"f01, n_g = {transition.gate_charge:g}"
        yield Check(name, transition.frequency, exact, published.TENSOR_NETWORK_ERROR, cap / MHZ)


def draw_effective(runs):
    """The cosh effective frequencies on the coarsest lattice, over the fits."""
    ensemble, result = runs[IMPEDANCE]
    figure, (axes,) = panels()
    lattice = result.lattices[-1]
    for fit in lattice.transitions:
        curve, colour = lftorch.effective_frequencies(ensemble, fit.gate_charge)[-1], _SHADES.to_rgba(fit.gate_charge)
        axes.errorbar(curve.times, MHZ * curve.cosh, MHZ * curve.cosh_error, fmt="o", ms=3, lw=1, color=colour)
        band = fit.frequency.scaled(MHZ)
        axes.axhspan(band.value - band.error, band.value + band.error, color=colour, alpha=0.35, lw=0.6)
    axes.set(xlabel="Euclidean time $t$ (ns)", ylabel=r"$f_\mathrm{eff}$ (MHz)", ylim=(0, 800), xlim=(0, 0.4 * BETA))
    axes.set_title(rf"Effective frequencies and fits at $\Delta t$ = {1e3 * lattice.dt:.3g} ps", loc="left", size=14)
    figure.colorbar(_SHADES, ax=axes).set_label(_CHARGE_AXIS, size=14)
    return figure


def draw_continuum(runs):
    """f01 against Δt² at every gate charge, and enlarged at the paper's three. The limits are the diamonds."""
    result = runs[IMPEDANCE].result
    figure, (whole, enlarged) = panels(2, size=(11.5, 4.8))
    squares = np.array([(1e3 * lattice.dt) ** 2 for lattice in result.lattices])
    for place, limit in enumerate(result.transitions):
        series = [lattice.transitions[place].frequency for lattice in result.lattices]
        colour, label = _SHADES.to_rgba(limit.gate_charge), f"$n_g$ = {limit.gate_charge:g}"
        views = [(whole, 0.0, 0.0)]
        if limit.gate_charge in (0.0, 0.25, 0.4):
            views.append((enlarged, CURVE[place], 2 * limit.gate_charge))
        for axes, origin, nudge in views:
            points = [_less(each, origin) for each in series]
            draw_points(axes, squares + nudge, points, color=colour, label=label)
            if result.continuum:
                start = _less(limit.frequency, origin)
                draw_points(axes, [nudge], [start], color=colour, fmt="D", mfc="white")
                values = [MHZ * each.value for each in [start, *points]]
                axes.plot(np.append(0, squares) + nudge, values, "--", lw=1, color=colour)
    enlarged.axhline(0, color=GREY, lw=1)
    enlarged.legend(frameon=False, fontsize=12, loc="upper left")
    for axes, name in ((whole, F01_AXIS), (enlarged, _EXCESS_AXIS)):
        axes.set(xlabel=r"$\Delta t^2$ (ps$^2$)", ylabel=name, xlim=squares.max() * np.array([-0.05, 1.08]))
    figure.colorbar(_SHADES, ax=whole).ax.set_title("$n_g$", size=14)
    return figure


def draw_gate_charge(runs):
    """f01 over a period of the gate charge, mirrored about ½, and its distance from the tensor-network values."""
    frequencies = [each.frequency for each in runs[IMPEDANCE].result.transitions]
    figure, (top, bottom) = panels(1, 2, size=(7.0, 6.2), sharex=True, height_ratios=(3, 1))
    period, fine = np.append(CHARGES, 1 - CHARGES[-2::-1]), np.linspace(0, 1, 401)
    # f01² is smooth where f01 itself has a sharp minimum.
    square = CubicSpline(period, np.append(CURVE, CURVE[-2::-1]) ** 2, bc_type="periodic")
    top.plot(fine, MHZ * np.sqrt(square(fine)), color=GREY, label="tensor network (Di Paolo et al.)")
    draw_points(top, CHARGES, frequencies, label=studies.lattice_label(runs))
    draw_points(top, period[len(CHARGES) :], frequencies[-2::-1], mfc="white", label="mirrored")
    top.set(ylabel=F01_AXIS, ylim=(0, 720))
    top.legend(frameon=False, fontsize=12, loc="upper center")
    bottom.axhline(0, color=GREY)
    draw_points(bottom, CHARGES, map(_less, frequencies, CURVE))
    bottom.set(xlabel=_CHARGE_AXIS, ylabel="difference\n(MHz)")
    return figure


def _less(estimate, origin):
    return lftorch.Estimate(estimate.value - origin, estimate.error)


PATHS = studies.Study(
    name="study1",
    title="Study 1: f01 against gate charge",
    method="paths",
    parameter="z",
    shares={IMPEDANCE: 1},
    time="24m",
    quick_sweeps=30_000,
    job=path_job,
    checks=partial(checks, PATH_CAPS),
    reference="tensor network",
    notes="The tensor-network values are digitized, to 0.1 MHz. All rows share one ensemble, and so their noise.",
    figures={"effective": draw_effective, "continuum": draw_continuum, "gate-charge": draw_gate_charge},
)
CORE = PATHS._replace(
    method="core",
    time="75s",
    quick_sweeps=500,
    job=core_job,
    checks=partial(checks, CORE_CAPS),
    figures={"continuum": draw_continuum, "gate-charge": draw_gate_charge},
)

if __name__ == "__main__":
    studies.command(CORE, PATHS)()
