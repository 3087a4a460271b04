import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lftorch.circuit.classical import normal_modes
from lftorch.circuit.netlist import Netlist
from lftorch.circuit.quantization import quantize
from lftorch.errors import InputError
from lftorch.readers.run_file import load
from lftorch.readers.scqubits import parse_scqubits

RING = """# a ring
branches:
- [JJ, 1, 2, EJ, ECJ = 4]
- ["JJ", 3, 4, EJ=7 GHz, ECJ]  # named before it is defined
   - [L, 2, 3, .5]
- [L, 4, 1, 500MHz]
- [C, 1, 3, 0.25]
"""
quick = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def test_names_units_and_comments():
    branches, _ = parse_scqubits(RING, parameters={"ECJ": "19.3702 fF"})
    assert [branch.EJ for branch in branches[:2]] == [(7,), (7,)]
    assert [branch.EC for branch in branches[:2]] == pytest.approx([1, 1], rel=1e-5)
    assert [branch.EL for branch in branches[2:4]] == [0.5, 0.5]


@pytest.mark.parametrize(
    ("links", "closures"),
    [("12 34 23 41", [1]), ("01 01 01", [1, 2]), ("23 12 01 03 02", [0, 1]), ("78 01 87 10", [2, 3])],
)
def test_fluxes_go_to_the_closure_branches_of_scqubits(links, closures):
    text = "- [C, 0, 4, 1]\n" + "".join(f"- [JJ, {a}, {b}, 5, 1]\n" for a, b in links.split())
    fluxes = [0.1 * (number + 1) for number in range(len(closures))]
    for given_fluxes in (fluxes, {f"Φ{number + 1}": flux for number, flux in enumerate(fluxes)}):
        branches = parse_scqubits(text, fluxes=given_fluxes)[0][1:]
        assert {n: b.flux for n, b in enumerate(branches) if b.flux} == dict(zip(closures, fluxes, strict=True))


def test_mutual_inductance_numbers_the_other_lines():
    text = "- [C,0,1,100fF]\n- [ML,1,2,2nH]\n- [L,0,1,10nH]\n- [L,0,5,10nH]\n- [C,0,5,100fF]"
    modes = normal_modes(quantize(Netlist(parse_scqubits(text)[0])))
    assert modes == pytest.approx(1e3 / (2 * np.pi * np.sqrt([1200, 800])))


def test_loss_is_skipped_and_never_evaluated(tmp_path):
    path, witness = tmp_path / "circuit.toml", tmp_path / "witness"
    path.write_text(f"- [JJ,0,1,9,0]\r\n- [C,0,1,0.2, Q_cap=open({str(witness)!r}, 'w')]", encoding="utf-8-sig")
    job = load(path)
    assert job.hamiltonian.charging[0, 0] == pytest.approx(0.2)
    assert "skipped on line 2" in job.notes[0]
    assert "no capacitance of its own" in job.notes[1]
    assert not witness.exists()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("\n- [JJs,0,1,9,1]", {}, "line 2: .*sawtooth"),
        ("- [R,0,1,9]", {}, 'type must be .* but is "R"'),
        ("- [JJ,0,1,9,0,2]", {}, "decimals with a point"),
        ("- [JJ,0,1,9,1", {}, "must look like"),
        ("- [JJ,0,a,9,1]", {}, "whole numbers"),
        ("- [JJ,0,1,3*3,1]", {}, r'is "3\*3"'),
        ("- [C,0,1,3nH]", {}, "an energy or a capacitance"),
        ("- [C,0,1,0]", {}, "line 1: EC must be a positive energy"),
        ("- [JJ,0,1,EJ,1]", {}, "EJ must be given a value"),
        ("- [JJ,0,1,E=1,E=2]", {}, "E must have one value"),
        ("- [JJ,0,1,9,1]\n- [L,0,1,1]\n- [ML,0,1,5]", {}, "line 3: ML must number two inductors"),
        (RING, {"parameters": {"Ej": 1}}, "Did you mean EJ"),
        (RING, {"fluxes": [0, 0]}, "each of the 1 loops"),
        (RING, {"fluxes": {"Phi2": 0}}, "circuit.fluxes.Phi2"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        parse_scqubits(text, **options)


@quick
@given(st.floats(1e-3, 1e3), st.sampled_from([("", 1), ("GHz", 1), ("MHz", 1e3)]), st.text(" \t", max_size=2))
def test_any_value_comes_back(value, unit, gap):
    cells = ["L", "0", "7", f"x{gap}={gap}{value * unit[1]!r}{gap}{unit[0]}"]
    (branch,), _ = parse_scqubits(f"{gap}-{gap}[{f'{gap},{gap}'.join(cells)}]{gap}")
    assert pytest.approx(value) == branch.EL


@quick
@given(st.integers(0, len(RING)), st.integers(0, 9), st.text("\n ,[]=-09eJLM#", max_size=4))
def test_damage_gives_a_circuit_or_a_message(start, length, insert):
    try:
        hamiltonian = quantize(Netlist(parse_scqubits(RING[:start] + insert + RING[start + length :])[0]))
    except InputError:
        return
    assert hamiltonian.charging.max() <= 1e5
