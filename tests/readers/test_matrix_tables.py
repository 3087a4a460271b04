"""Capacitance matrices as scripts and spreadsheets leave them, and files that hold something else."""

import json

import numpy as np
import pytest

import lftorch
from lftorch import InputError

MAXWELL = np.array([[70, -20, -40], [-20, 60, -35], [-40, -35, 150]])
SPICE = [[10e-15, 20e-15, 40e-15], [20e-15, 5e-15, 35e-15], [40e-15, 35e-15, 75e-15]]
NAMED = ",pad,bus,plane\npad,70,-20,-40\nbus,-20,60,-35\nplane,-40,-35,150\n"
BARE = "70,-20,-40\n-20,60,-35\n-40,-35,150\n"
NAMES, FROM_ZERO, FROM_ONE = ("pad", "bus", "plane"), ("0", "1", "2"), ("1", "2", "3")
MATLAB = "%Setup1:LastAdaptive\n%C Units:fF, G Units:mSie\n\ncapMatrix = [{}];\n\ncondMatrix = [\n0, 0, 0;\n];\n"
FASTERCAP = "Capacitance matrix is:\nDimension 2 x 2\na 70 -14\nb -26 60\n"


def beside(text, cells, first=False):
    pairs = zip(text.splitlines(), cells, strict=True)
    return "".join(f"{cell},{line}\n" if first else f"{line},{cell}\n" for line, cell in pairs)


@pytest.fixture
def read(tmp_path):
    def written(text, **options):
        (tmp_path / "matrix").write_bytes(text.encode() if isinstance(text, str) else text)
        return lftorch.read_capacitance(tmp_path / "matrix", **options)

    return written


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (MATLAB.format("\n" + BARE.replace("\n", ";\n").replace(",", ", ")), FROM_ONE),
        (MATLAB.format(BARE.strip().replace("\n", "; ").replace(",", " ")), FROM_ONE),
        (json.dumps({"CMatrix": SPICE, "Cdata": {"C_Net1_Net1": [1e-14]}}, indent=2), FROM_ONE),
    ],
)
def test_scripts_that_tell_their_unit_and_kind(read, text, names):
    matrix = read(text)
    assert (matrix.names, matrix.notes) == (names, ())
    np.testing.assert_allclose(matrix.maxwell, MAXWELL)


@pytest.mark.parametrize("gap", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("text", "names", "skipped"),
    [
        (",0,1,2\n" + beside(BARE, "012", first=True), FROM_ZERO, None),
        ("net,1,2,3\n" + beside(BARE, "123", first=True), FROM_ONE, None),
        (",7,3,5\n" + beside(BARE, "735", first=True), ("7", "3", "5"), None),
        (",net" + NAMED, NAMES, None),
        ("0,1,2\n" + BARE, FROM_ZERO, None),
        (beside(BARE, "012", first=True), FROM_ZERO, None),
        (beside(NAMED, ["", *"012"], first=True), NAMES, None),
        (NAMED.replace("pad,bus,plane", "PAD,Bus,PLANE"), NAMES, None),
        (NAMED.replace("pad,bus,plane", "pad,bus,plane,"), NAMES, None),
        (beside(NAMED, ["remarks", "the qubit", "", '"rev. 2, coarse"']), NAMES, "remarks"),
        (beside(NAMED, ["", "", "check this", ""]), NAMES, "check this"),
        (beside(NAMED, ["remarks", "one", "two", "three"], first=True), NAMES, "remarks"),
        (beside("pad,bus,plane\n" + BARE, ["remarks", "one", "", "three"]), NAMES, "remarks"),
        (beside(NAMED, ["remarks", '"two\nlines"', "", ""]), NAMES, "remarks"),
        (beside(BARE, ["one", "", "three"]), FROM_ONE, "one"),
        (beside("pad,bus,plane\n" + BARE, ["", *NAMES]), NAMES, None),
        (NAMED.replace("\n", "\n-,fF,fF,fF\n", 1), NAMES, "line 2"),
        (",0.00,1.00,2.00\n" + beside(BARE, ["0.00", "1.00", "2.00"], first=True), FROM_ZERO, None),
        ("Chip,7\n" + NAMED + "\nExported by a script\n", NAMES, "Exported"),
    ],
)
def test_tables(read, gap, text, names, skipped):
    matrix = read(text.replace(",", gap), unit="fF", kind="maxwell")
    assert matrix.names == names
    np.testing.assert_allclose(matrix.maxwell, MAXWELL)
    assert skipped in " ".join(matrix.notes) if skipped else not matrix.notes


def test_names_that_differ_only_in_case(read):
    np.testing.assert_allclose(read(",a,A\nA,-1,7\na,9,-1", unit="fF").maxwell, [[9, -1], [-1, 7]])


@pytest.mark.parametrize("gap", [",", ";", "\t"])
@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "-"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 2), (1, 0), (1, 1), (2, 2)])
@pytest.mark.parametrize("named", [True, False])
def test_a_missing_value_is_named_by_its_cell(read, gap, cell, row, column, named):
    cells = [line.split(",") for line in (NAMED if named else BARE).splitlines()]
    cells[row + named][column + named] = cell
    names = NAMES if named else FROM_ONE
    found = f'"{cell}"' if cell else "empty"
    with pytest.raises(InputError, match=f"line {row + named + 1}.*row {names[row]}, column {names[column]}.* {found}"):
        read("\n".join(map(gap.join, cells)), unit="fF")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NAMED + "Total,10,5,75\n", 'line 5.*row "Total".*totals'),
        (NAMED + ",10,5,75\n", "line 5.*totals"),
        (BARE + "10,5,75\n", "line 4.*totals"),
        (BARE + "Sum,10,5,75\n", "line 4.*totals"),
        (beside(NAMED, ["sum", 10, 5, 75]), 'column "sum".*totals'),
        (beside(NAMED, ["Total", 10, 5, 75]) + "Total,10,5,75,90\n", 'line 5.*row "Total".*totals'),
        (",a,b,c\na,9,(1),(2)\nb,(1),9,(3)\nc,(2),(3),9", r'line 2.*row a, column b has "\(1\)"'),
        (",a,b\na,9 fF,-1 fF\nb,-1 fF,9 fF", 'line 2.*row a, column a has "9 fF"'),
        (NAMED.replace(",bus,", ",buss,"), 'row "bus".*buss'),
        (NAMED.replace("bus,-20,60,-35\n", ""), 'column "bus"'),
        (NAMED + "bus,-20,60,-35\n", 'line 5.*"bus".*twice'),
        (NAMED + "\n" + NAMED, "twice|one matrix"),
        (beside(NAMED, ["", 1, "", ""]), "line 2 must have 3 values"),
        ("i, M[i][1] (H), M[i][2] (H)\n1.0, 4e-11, 2e-12\n2.0, 2e-12, 7e-10", "Palace's inductance matrix.*terminal-C"),
        ("i, M⁻¹[i][1] (1/H)\n1.0, 4e10", "Palace's inductance matrix"),
        ("i, V_inc[i] (V)\n1.0, 19.4\n2.0, 19.4", "another of Palace's tables.*terminal-C"),
        ("% Model: chip.mph\n% Inductance (nH)\n4 1\n1 4", "an inductance matrix"),
        ("Problem Type:  AC\nR Units:ohm, L Units:nH\nAC Inductance Matrix\n\ta\na\t1.5", "an inductance matrix"),
        ("Row 1:  a  to  b\nImpedance matrix for frequency = 1e9 1 x 1\n0.1 +2j", "FastHenry"),
        (b"PK\x03\x04\x14\x00\x00\x00\xff", "spreadsheet.*CSV"),
        ('{"freq": [5]}', "CMatrix"),
        ('{"CMatrix": [[1e-14, 2e-14], [2e-14]]}', "CMatrix must be a square"),
        ('{"CMatrix": [[1e-14, null], [2e-14, 1e-14]]}', "row 1, column 2"),
        ('{"CMatrix": [[1e-14', "not valid JSON"),
        (MATLAB.partition("[")[0] + "[\n70, -20, -40;\n", "capMatrix.*ends"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, unit=None if b"CMatrix" in str(text).encode() else "fF")


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [("7e-14 -2e-14\n-2e-14 6e-14", "fF", 'look like F.*unit = "F"'), (BARE, "F", 'look like fF.*unit = "fF"')],
)
def test_a_unit_that_is_absurd_for_the_numbers(read, text, unit, message):
    with pytest.raises(InputError, match=message):
        read(text, unit=unit)


def test_an_asymmetric_matrix_is_accepted_on_request(read, tmp_path):
    with pytest.raises(InputError, match="symmetrize = true"):
        read(FASTERCAP, unit="fF")
    np.testing.assert_allclose(read(FASTERCAP, unit="fF", symmetrize=True).maxwell, [[70, -20], [-20, 60]])
    (tmp_path / "qubit.toml").write_text(
        '[circuit]\ncapacitance = { file = "matrix", unit = "fF", symmetrize = true }\n'
        'branches = [{ type = "JJ", nodes = ["a", "b"], EJ = 14 }]'
    )
    assert "-14 fF from a to b and -26 fF back" in lftorch.load(tmp_path / "qubit.toml").notes[0]
