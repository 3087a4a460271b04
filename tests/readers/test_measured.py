"""The same three points, saved in many ways."""

import math

import numpy as np
import pytest

from lftorch.errors import InputError
from lftorch.readers.measured import MOST_POINTS, read_points

PLAIN = "flux,frequency,from,to\n0.1,4.5,0,1\n0.25,6.125,1,2\n-0.5,0.75,,\n"
SAME = {
    "plain": PLAIN,
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'flux,frequency,from,to\n"0,1","4,5",0,1\n"0,25","6,125",1,2\n"-0,5","0,75",,\n',
    "tabs and Windows": PLAIN.replace(",", "\t").replace("\n", "\r\n"),
    "titles": "Frequency against flux, cooldown 3\nDate,2024\n\n" + PLAIN + "\nPicked by hand\n",
    "order, case and units": "To,FREQ (MHz),From Level,Flux [Φ₀]\n1,4500,0,0.1\n2.0,6125,1,0.25\nnan,750,NaN,-0.5\n",
    "underscores": "flux_phi0,from_level,to_level,frequency_Hz\n0.1,0,1,4.5e9\n.25,1,2,6.125E9\n-.5,,,75e7\n",
    "Hz without a unit": "flux,frequency,from,to\n0.1,4.5e9,0,1\n0.25,6.125e9,1,2\n-0.5,7.5e8\n",
    "a row of units": "flux,frequency,from,to\nmPhi0,MHz,,\n100,4500,0,1\n250,6125,1,2\n-500,750,,\n",
    "units twice": "flux,frequency (MHz),from,to\n-,MHz,-,-\n0.1,4500,0,1\n0.25,6125,1,2\n-0.5,750,,\n",
    "units in the cells": "flux,frequency,from,to\n0.1,4.5 GHz,0,1\n0.25,6125MHz,1,2\n-0.5,0.75,,\n",
    "numpy": "# flux frequency (GHz) from to\n1.0e-01 4.5 0.0 1.0\n0.25 6.125 1 2\n# 0.3 5 0 1\n-0.5 0.75 nan nan\n",
    "pandas": ",flux,frequency,from,to\n0,0.1,4.5,0.0,1.0\n1,0.25,6.125,1.0,2.0\n2,-0.5,0.75,,\n",
    "radians": f"phi (rad),f / GHz,from,to\n{0.2 * math.pi},4.5,0,1\n{math.pi / 2},6.125,1,2\n{-math.pi},0.75,,\n",
}


def read(folder, text, encoding="utf-8"):
    (path := folder / "points.csv").write_bytes(text.encode(encoding))
    return read_points(path)


def check_same(points):
    assert points.column == "flux"
    assert points.settings == pytest.approx([0.1, 0.25, -0.5])
    assert points.frequencies == pytest.approx([4.5, 6.125, 0.75])
    assert (points.initial.tolist(), points.final.tolist()) == ([0, 1, -1], [1, 2, -1])


@pytest.mark.parametrize("name", SAME)
def test_every_layout_gives_the_same_points(name, tmp_path):
    check_same(read(tmp_path, SAME[name]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp1251", "shift_jis"])
def test_so_does_every_encoding(encoding, tmp_path):
    check_same(
        read(tmp_path, {"cp1251": "Данные", "shift_jis": "測定"}.get(encoding, "Résumé") + "\n" + PLAIN, encoding)
    )


def test_columns_in_python():
    columns = {"flux": np.array([0.1, 0.25, -0.5]), "frequency (MHz)": [4500, 6125, 750]}
    check_same(read_points(columns | {"from": [0, 1, None], "to": np.array([1, 2, np.nan])}))


def test_a_bias_keeps_its_unit_and_sigma_takes_that_of_the_frequency(tmp_path):
    points = read(tmp_path, "Flux bias (mV),frequency (MHz),sigma,to\n10,4500,2,array 2\n")
    assert (points.column, points.unit, points.settings[0]) == ("bias", "mV", 10)
    assert (points.sigmas[0], points.array_modes[0], points.final[0]) == (pytest.approx(0.002), 2, -1)


def test_all_that_is_skipped_is_noted(tmp_path):
    points = read(tmp_path, "Title\nflux,frequency,power\n0.1,4.5,3\n# 0.2,5,3\n0.1,4.5,4\nThe end\n")
    assert points.lines.tolist() == [3, 5]
    notes = " ".join(points.notes)
    assert all(part in notes for part in ("Line 1 above", "Lines 4, 6", '"power"', "count again: 5"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "0.3,4.5x,0,1\n", 'line 5 must have a positive number under frequency, but has "4.5x"'),
        (PLAIN + "0.3,,0,1\n", "line 5 must have a positive number under frequency, but has none"),
        (PLAIN + "#N/A,4,0,1\n", "line 5 must have a number under flux"),
        (PLAIN + "0.3,-4,0,1\n", "line 5 must have a positive number"),
        (PLAIN + "0.3,4,2,1\n", "line 5 must go from a lower level"),
        (PLAIN + "0.3,4,0,1.5\n", "line 5 must have a level"),
        (PLAIN + "0,3,4,5,0,1\n", "line 5 must have at most the header's 4 values"),
        (PLAIN + "0.3,4500,0,1\n", "line 5 must lie below 1000 GHz"),
        (PLAIN + "oops\n0.3,4,0,1\n", "line 5 must have a number"),
        ("flux;frequency (MHz)\n0.1;4,500\n", "one decimal mark"),
        ("flux,frequency\n0.1,4500\n", "neither GHz nor Hz"),
        ("flux,frequency (Hz)\n0.1,4.5\n", "check the unit"),
        ("flux,frequency (rad/s)\n0.1,4.5e10\n", "must be in Hz, kHz, MHz or GHz"),
        ("flux,frequency,sigma\n0.1,4.5,2\n", r"sigma \(MHz\)"),
        ("flux,frequency,sigma\n0.1,4.5,0.1\n0.2,4.6,\n", "line 3 must have a positive number under sigma"),
        ("flux,bias,frequency\n0.1,1,4.5\n", "only one column may hold the flux"),
        ("0.1,4.5\n", "must have a header"),
        ("", "is empty"),
        ("flux,frequency\n", "but there are 0"),
        pytest.param("flux,frequency\n" + "0.1,4.5\n" * (MOST_POINTS + 1), "1 to 5,000 points", id="too many"),
    ],
)
def test_a_fault_is_named(text, message, tmp_path):
    with pytest.raises(InputError, match=f"points.csv: .*{message}"):
        read(tmp_path, text)
