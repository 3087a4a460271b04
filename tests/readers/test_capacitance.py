import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lftorch.errors import InputError
from lftorch.readers.capacitance import read_capacitance

MAXWELL = np.array([[90.5, -30.25, -2.5], [-30.25, 80.75, -12.5], [-2.5, -12.5, 40.5]])
NAMES, NUMBERS = ("top", "bottom", "bus"), ("1", "2", "3")
quick = settings(derandomize=True, max_examples=100, deadline=None, database=None)


def spice(maxwell):
    return np.diag(maxwell.sum(axis=1) + np.diag(maxwell)) - maxwell


def rows(matrix, gap, labels=None):
    cells = [[f"{value:.10e}" for value in row] for row in matrix]
    return "".join(gap.join([labels[n], *row] if labels else row) + "\n" for n, row in enumerate(cells))


def q3d(gap, *blocks):
    tables = "".join(f"\n{title}\n{gap}{gap.join(NAMES)}{gap}\n{rows(matrix, gap, NAMES)}" for title, matrix in blocks)
    return "Setup1:LastAdaptive\nProblem Type:  C\nC Units:pF, G Units:mSie\nFrequency:  5GHz\n" + tables


def palace(symbol, unit, matrix):
    header = ",".join(f"   {symbol}[i][{n}] ({unit})" for n in NUMBERS)
    return f"    i,{header}\n" + rows(matrix, ",   ", [f" {n}.00e+00" for n in NUMBERS])


def comsol(gap, matrix, sweep=1):
    return f"% Model: chip.mph\n% gap{gap}Mutual capacitance (fF)\n" + sweep * rows(matrix, gap, ["7", "", ""])


def layouts(m):
    """Each layout's text, the options that it needs, and the names that it gives."""
    other = ("Capacitance Matrix Coupling Coefficient", np.eye(3)), ("Spice Capacitance Matrix", spice(m) / 1e3)
    groups = [f"{name}%GROUP1 {n}" for n, name in zip(NUMBERS, NAMES, strict=True)]
    iteration = "Capacitance matrix is:\nDimension 3 x 3\n{}\nSolve statistics:\n"
    return {
        "q3d": (q3d("\t", ("Capacitance Matrix", m / 1e3), ("Conductance Matrix", 0 * m)), {}, NAMES),
        "q3d csv": (q3d(",", other[0], ("Capacitance Matrix", m / 1e3), other[1]), {}, NAMES),
        "q3d spice": (q3d(",", *other), {}, NAMES),
        "palace": (palace("C", "F", m * 1e-15), {}, NUMBERS),
        "palace mutual": (palace("C_m", "F", spice(m) * 1e-15), {"names": NAMES}, NAMES),
        "palace inverse": (palace("C⁻¹", "1/F", np.linalg.inv(m * 1e-15)), {}, NUMBERS),
        "comsol": (comsol("   ", spice(m)), {}, NUMBERS),
        "comsol csv": (comsol(",", spice(m)), {}, NUMBERS),
        "fastcap": ("Running\nCAPACITANCE MATRIX, picofarads\n   1  2  3\n" + rows(m / 1e3, "  ", groups), {}, NAMES),
        "fastercap": ("".join(iteration.format(rows(k * m, " ", NAMES)) for k in (2, 1)), {"unit": "fF"}, NAMES),
        "elmer": (rows(spice(m) * 1e-15, "  "), {"unit": "F"}, NUMBERS),
        "bare": (rows(m, ","), {"unit": "fF"}, NUMBERS),
        "named": (",top,bottom,bus\n" + rows(m, ",", NAMES), {"unit": "fF"}, NAMES),
    }


LAYOUTS = layouts(MAXWELL)
SAVES = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "copied": lambda text: f"```text\n\x1b[32m{text}\x1b[0m\n```\n".encode(),
    "typeset minus": lambda text: text.replace("-", "−").encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("matrices") / "matrix"

    def write_and_read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_capacitance(path, **options)

    return write_and_read


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("save", SAVES)
def test_layouts_as_people_save_them(read, layout, save):
    text, options, names = LAYOUTS[layout]
    matrix = read(SAVES[save](text), **options)
    assert matrix.names == names
    np.testing.assert_allclose(matrix.maxwell, MAXWELL, rtol=1e-8)


@quick
@given(st.sampled_from(list(LAYOUTS)), st.lists(st.floats(0.01, 500), min_size=6, max_size=6))
def test_any_physical_matrix_comes_back(read, layout, values):
    mutual = np.array(values)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    text, options, _ = layouts(spice(mutual))[layout]
    np.testing.assert_allclose(read(text, **options).maxwell, spice(mutual), rtol=1e-4)


@settings(quick, max_examples=300)
@given(st.sampled_from(list(LAYOUTS)), st.integers(0, 999), st.integers(0, 60), st.text('\n\t ,;"-9e%x\0', max_size=4))
def test_damage_gives_a_matrix_or_a_message(read, layout, start, length, insert):
    text, options, _ = LAYOUTS[layout]
    start %= len(text)
    try:
        matrix = read(text[:start] + insert + text[start + length :], **options)
    except InputError:
        return
    assert np.isfinite(matrix.maxwell).all()


def test_sorted_rows_keep_their_names(read):
    text = ",top,bottom,bus\n" + "".join(sorted(rows(MAXWELL, ",", NAMES).splitlines(keepends=True)))
    np.testing.assert_allclose(read(text, unit="fF").maxwell, MAXWELL)


def test_an_accent_is_the_same_however_it_is_stored(read):
    assert read(",île,b\ni\u0302le,9,-1\nb,-1,9", unit="fF").names == ("île", "b")


def test_npy(tmp_path, read):
    path = tmp_path / "matrix.npy"
    np.save(path, spice(MAXWELL))
    matrix = read_capacitance(path, unit="fF")
    np.testing.assert_allclose(matrix.maxwell, MAXWELL)
    assert "read as a spice matrix" in matrix.notes[0]
    with pytest.raises(InputError, match="damaged"):
        read(path.read_bytes()[:-8], unit="fF")
    np.save(path, MAXWELL.astype(object), allow_pickle=True)
    with pytest.raises(InputError, match="holds objects"):
        read_capacitance(path, unit="fF")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no rows of numbers"),
        (LAYOUTS["bare"][0], {}, "gives no unit"),
        (LAYOUTS["fastercap"][0], {}, "gives no unit"),
        (LAYOUTS["bare"][0], {"unit": "nH"}, 'unit must be a unit of capacitance, such as "fF", but is "nH"'),
        (LAYOUTS["q3d"][0], {"unit": "fF"}, 'unit must agree with the file, which says "pF"'),
        (LAYOUTS["q3d"][0], {"kind": "spice"}, "kind must agree"),
        (LAYOUTS["q3d"][0].replace("pF", "pF/meter"), {}, "the file's unit must be"),
        (LAYOUTS["bare"][0], {"unit": "fF", "kind": "spice"}, "must have positive couplings"),
        (LAYOUTS["palace"][0], {"names": ["a"]}, "each of the 3 rows"),
        (comsol(",", spice(MAXWELL), sweep=2), {}, "a sweep of 2"),
        ("9 1 -1\n1 9 0\n-1 0 9", {"unit": "fF"}, "both signs"),
        ("9 -1\n-1", {"unit": "fF"}, "line 2 must have 2 values"),
        ("9 -1\n-1 nan", {"unit": "fF"}, 'line 2 must hold real numbers, but row 2, column 2 has "nan"'),
        ("1,234;-1.5\n-1.5;9", {"unit": "fF"}, "one decimal mark"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=f"matrix: .*{message}"):
        read(text, **options)
