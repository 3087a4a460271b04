"""Short arrays, on which the core method takes a fraction of a second."""

import lftorch

ARRAY = """
[fluxonium]
junctions = 10
array = { EJ = "50 GHz", C = "40 fF" }
small = { EJ = "4 GHz", C = "17 fF" }

[lattice]
dt = "8 ps"
"""
LUMPED = """
[circuit]
branches = [
  { type = "JJ", nodes = [0, "a"], EJ = "4 GHz", EC = "1 GHz", flux = 0.5, name = "small" },
  { type = "L", nodes = [0, "a"], EL = "1 GHz" },
]
"""
FLUXES = '[sweep]\nkey = "{}"\nvalues = [0.3, 0.4, 0.5]\n'
BRIEF = {"sweeps": 1, "seed": 1, "threads": 1}


def array(junctions=10, flux=0.5, EJ=50, **settings):
    circuit = lftorch.fluxonium(junctions, array={"EJ": EJ, "C": 40}, small={"EJ": 4, "C": 17}, flux=flux)
    return lftorch.Job(circuit, **{"dt": 0.008} | settings)


def loaded(folder, text):
    (folder / "qubit.toml").write_text(text)
    return lftorch.load(folder / "qubit.toml")


def frequencies(result):
    return [row.frequency for each in getattr(result, "results", [result]) for row in each.transitions]


def bath_numbers(ensemble):
    """Return every stored measurement of a bath, as bytes."""
    return [
        (each.cycles, values.shape, values.tobytes())
        for each in ensemble.lattices
        for values in (
            *(each.sums[name] for name in sorted(each.sums)),
            *(column for record in (each.windows, *each.slips) for column in record),
        )
    ]
