"""Pint quantities, arrays, tensors and NumPy's scalars stand wherever a number or a flag does."""

from decimal import Decimal

import numpy as np
import pint
import pytest
import torch

import lftorch
from lftorch import CapacitanceMatrix, Circuit, Hamiltonian, InputError, Job
from lftorch.readers.overrides import with_changes
from lftorch.readers.points import points_of
from lftorch.readers.run_file import rebuild
from lftorch.sampling.options import Options

Q = pint.UnitRegistry().Quantity
WRAPPERS = {
    "array": np.array,
    "scalar": lambda value: np.array(value)[()],
    "tensor": torch.tensor,
    "gradient": lambda value: torch.tensor(value, requires_grad=isinstance(value, float)),
    "quantity": lambda value: Q(value) if not isinstance(value, bool) else value,
    "decimal": lambda value: Decimal(value) if isinstance(value, float) else value,
}


def numbers(hamiltonian):
    return np.concatenate([part.ravel() for part in (hamiltonian.charging, *hamiltonian.junctions)])


@pytest.fixture
def load(tmp_path):
    def loaded(text="[fluxonium]\njunctions = 2\narray = { EJ = 50, C = 40 }\nsmall = { EJ = 4, C = 17 }"):
        (tmp_path / "qubit").write_text(text)
        return lftorch.load(tmp_path / "qubit")

    return loaded


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_plain_numbers_in_any_wrapping(wrapper, load):
    def built(w):
        circuit = lftorch.fluxonium(
            w(2),
            array={"EJ": w([50, 60]), "C": w(40.0)},
            small={"EJ": w(4), "C": w(17.5)},
            flux=w(0.25),
            grounded=w(True),
        )
        job = Job(circuit, gate_charges=w([0.25, 0.5]), levels=w(2), couplings=w(True), dt=w(0.125), beta=w(8))
        netlist = Circuit().add_junction(w(0), w(1), EJ=w(14.0), C=w(77), flux=w(0.5)).hamiltonian()
        matrices = Hamiltonian(w(0.25), junctions=[(w(14.0), w([1]), w(0.5))])
        changed = with_changes(load(), {"flux": w(0.25), "junctions": w(3), "grounded": w(True), "gate_charge": w(0.5)})
        options = Options.checked(time=w(2.0), precision=w(0.5), sweeps=w(9), seed=w(1), threads=w(1), sampler="fast")
        values = (job.gate_charges, job.levels, job.couplings, job.dt, job.beta, changed.source, options)
        return repr(values), [numbers(each).tolist() for each in (circuit, netlist, matrices)]

    assert built(WRAPPERS[wrapper]) == built(lambda value: value)


def test_quantities_go_by_their_units():
    array = {"EJ": Q([50e3, 60e3], "MHz"), "C": Q(40e-15, "F")}
    small = {"EJ": Q(4 * 6.62607015e-25, "J"), "C": Q(torch.tensor(17), "fF")}
    given = lftorch.fluxonium(2, array=array, small=small, flux=Q(0.25 * 2.067833848e-15, "Wb"))
    plain = lftorch.fluxonium(2, array={"EJ": [50, 60], "C": 40}, small={"EJ": 4, "C": 17}, flux=0.25)
    np.testing.assert_allclose(numbers(given), numbers(plain))
    job = Job(given, gate_charges=Q(0.5, "e"), dt=Q([5, 10], "ps"), noise={"temperature": Q(0.02, "K")})
    assert (*job.gate_charges, *job.dt, job.noise.temperature) == pytest.approx((0.25, 0.005, 0.01, 20))


def test_matrices_go_by_their_units():
    matrix = np.array([[90.0, -30], [-30, 80]])
    for given in (Q(matrix * 1e-15, "F"), [[Q(entry / 1e3, "pF") for entry in row] for row in matrix]):
        np.testing.assert_allclose(CapacitanceMatrix(np.array(["a", "b"]), given).maxwell, matrix)
    hamiltonian = Hamiltonian(Q([[250]], "MHz"), junctions=[(Q(14e9, "Hz"), [1], Q(90, "degree"))])
    np.testing.assert_allclose(numbers(hamiltonian), [0.25, 14, 1, np.pi / 2])
    np.testing.assert_allclose(hamiltonian.offsets(Q(0.5, "e")), [0.25])


def test_quantities_in_changes_and_sweeps(load):
    changed = with_changes(load(), {"small.EJ": Q(5000, "MHz"), "array.C": Q([0.03, 0.05], "pF")})
    plain = with_changes(load(), {"small.EJ": 5, "array.C": [30, 50]})
    np.testing.assert_allclose(numbers(rebuild(changed.source).hamiltonian), numbers(plain.hamiltonian))
    named = with_changes(load("- [JJ, 0, 1, EJ=14, EC=0.25]"), {"parameters.EC": Q(0.0193702, "pF")})
    assert named.hamiltonian.charging[0, 0] == pytest.approx(1, rel=1e-5)
    assert points_of(load(), Q([4000, 5000], "MHz"), "small.EJ")[0].values == (4, 5)
    assert points_of(load(), torch.tensor([0.25, 0.5]), "flux")[0].values == (0.25, 0.5)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"EJ": Q(14, "fF")}, "must be a non-negative energy, but is 14 femtofarad"),
        ({"EJ": Q(88, "rad/ns")}, "88 radian / nanosecond: .*2π"),
        ({"EJ": 14, "flux": Q(180, "degree")}, "180 degree: .*2π"),
        ({"EJ": np.True_}, "must be a non-negative energy"),
        ({"EJ": torch.tensor(1 + 1j)}, "must be a non-negative energy"),
    ],
)
def test_what_is_still_refused(values, message):
    with pytest.raises(InputError, match=message):
        Circuit().add_junction(0, 1, C=77, **values)
