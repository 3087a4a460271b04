"""Circuits for the exact method's tests and timings. Branches are in the notation of scqubits, and values in GHz."""

import math

import numpy as np

from validation.small_circuits import _circuit as circuit

ARRAY = {"array": {"EJ": 26, "C": 40}, "small": {"EJ": 8.9, "C": 7.5}}

_LIGHT_FLUXONIUM = "JJ,0,1,9.5,2.7 L,0,1,0.33"

# Transitions by level, from separate diagonalizations.
SAMPLED_WRONGLY = {
    "next wells of a light fluxonium": (circuit("JJ,0,1,9.1,2.4 L,0,1,0.48"), {1: 8.536}),
    "lighter fluxonium": (circuit(_LIGHT_FLUXONIUM), {1: 6.103}),
    "fluxonium and transmon": (
        circuit(f"{_LIGHT_FLUXONIUM} JJ,0,2,13,70fF C,1,2,0.3fF"),
        {1: 5.061, 2: 6.112, 3: 6.157},
    ),
    "transmon and resonator": (circuit("JJ,0,1,12,130fF C,1,2,4fF L,0,2,0.6nH C,0,2,300fF"), {3: 10.229}),
}

# The transitions are from KronFreeCircuits.jl.
CURRENT_MIRROR = (
    circuit(
        "JJ,1,2,19,100 JJ,2,3,19,100 JJ,3,4,19,100 JJ,4,1,19,100 C,1,3,0.2 C,2,4,0.2 "
        "C,0,1,200 C,0,2,200 C,0,3,200 C,0,4,200"
    ),
    [3.958337, 3.958337, 7.685296, 7.747341, 7.850589],
)

# With the values of scqubits' own examples and tests.
SCQUBITS = {
    "0-π": circuit("JJ,1,2,10,20 JJ,3,4,10,20 L,2,3,0.008 L,4,1,0.008 C,1,3,0.02 C,2,4,0.02"),
    "cos 2φ": circuit("JJ,1,2,10,20 JJ,3,4,10,20 L,1,4,0.04 L,2,3,0.04 C,1,3,2"),
    "two fluxonia": circuit(
        "JJ,5,1,4.6,0.9 L,1,2,0.21 L,5,2,2 C,5,2,50 JJ,2,3,3,16.6 L,5,3,2 C,5,3,50 L,3,4,0.21 JJ,4,5,5.5,0.9"
    ),
}


def tunable_coupler(flux, *, resonators=False):
    """Return two transmons joined by a third with a SQUID, and perhaps a resonator on each of the two."""
    branches = "JJ,0,1,14,80fF JJ,0,3,15.5,80fF JJ,0,2,16,50fF JJ,0,2,14,50fF C,1,2,4fF C,2,3,4fF C,1,3,0.2fF"
    readout = " L,0,4,1.3nH C,0,4,400fF C,1,4,6fF L,0,5,1.25nH C,0,5,400fF C,3,5,6fF"
    return circuit(branches + readout * resonators, [flux])


def random_circuit(number):
    """Return the branches, fluxes, gate charges and number of levels of a circuit of one or two variables."""
    generator = np.random.default_rng(number)

    def between(low, high):
        return f"{math.exp(generator.uniform(math.log(low), math.log(high))):.3g}"

    def junction(nodes, EJ, EC):
        return f"JJ,{nodes},{between(*EJ)},{between(*EC)}"

    def fluxonium(node):
        return f"{junction(f'0,{node}', (1, 15), (0.4, 4))} L,0,{node},{between(0.3, 2)}"

    def ring(EJ, EC):
        return " ".join(junction(nodes, EJ, EC) for nodes in ("0,1", "1,2", "2,0"))

    series = f"{junction('0,1', (3, 40), (0.3, 3))} {junction('1,2', (3, 40), (0.3, 3))}"
    branches, loops = [
        (f"{junction('0,1', (0.3, 100), (0.05, 20))} L,0,1,{between(0.05, 10)}", 1),
        (f"{fluxonium(1)} {junction('0,2', (1, 30), (0.15, 2))} C,1,2,{between(0.3, 50)}", 1),
        (f"{ring((40, 90), (0.3, 3))} C,1,2,{between(0.1, 20)}", 1),
        (f"{ring((0.05, 10), (0.5, 20))} C,1,2,{between(0.05, 20)}", 1),
        (
            f"JJ2,0,1,{between(1, 20)},{between(0.1, 30)},0.5 "
            f"{junction('1,2', (1, 20), (0.1, 2))} C,0,2,{between(0.1, 3)}",
            0,
        ),
        (f"{series} L,2,0,{between(0.5, 5)} C,0,2,{between(0.3, 30)}", 1),
        (f"{fluxonium(1)} {fluxonium(2)} C,1,2,{between(1, 50)}", 2),
    ][number % 7]
    fluxes = [
        float(generator.choice([0, 0.5, generator.uniform(), generator.uniform(0.47, 0.5)])) for _ in range(loops)
    ]
    charges = generator.choice([np.zeros(2), np.full(2, 0.5), generator.uniform(-1, 1, 2)])
    return branches, fluxes or None, charges, int(generator.choice([1, 2, 3, 5, 10, 20]))
