"""The CSV table holds every number of a result, and no formula."""

import csv
import io
import math

import numpy as np
import pytest

from lftorch.results.estimate import Estimate
from lftorch.results.rows import csv_text, result_rows, to_csv


def read(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_row_for_every_number(made_up):
    rows = read(to_csv(made_up()))
    assert [(row["quantity"], float(row["value"]), row["unit"]) for row in rows] == [
        ("frequency", 0.5, "GHz"),
        ("phase", 2.0, "rad"),
        ("charge", 0.1, "2e"),
        ("dephasing_mean", 0.4, "GHz"),
        ("dephasing_sigma", 0.002, "GHz"),
        ("dephasing_rate", 0.009, "1/ns"),
    ]
    assert [float(rows[0][key]) for key in ("gate_charge", "error", "statistical", "systematic")] == pytest.approx(
        [-0.25, 0.005, 0.004, 0.003]
    )
    assert [rows[1][key] for key in ("from_level", "to_level", "port", "dt_ns", "ok")] == ["0", "1", "a", "0.0", "true"]


def test_doubts_travel_with_the_numbers(made_up):
    result = made_up(frequency=Estimate(math.nan, math.nan), resolved=False, warnings=("R̂",), continuum=False)
    row = read(to_csv(result))[0]
    assert [row[key] for key in ("value", "error", "resolved", "dt_ns", "ok")] == ["", "", "false", "0.01", "false"]


@pytest.mark.parametrize(
    "name", ["=1+1", "+1", "-a", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", "a\n=1", 'a",=1', "＝1"]
)
@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula(made_up, name, separator):
    text = to_csv(made_up(name=name, gate_charge={name: 0.25})) + csv_text([name], [[name]])
    cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]
    assert read(text)[1]["port"].replace("'", "") == name


def test_a_long_gate_charge_is_whole(made_up):
    assert read(to_csv(made_up(gate_charge=(0.125,) * 40)))[0]["gate_charge"].count("0.125") == 40


def test_a_sweep_puts_its_column_in_front(made_up):
    header, rows = result_rows(made_up())
    first = read(csv_text(["flux", *header], [[np.float64(-0.5), *row] for row in rows]))[0]
    assert (first["flux"], first["value"]) == ("-0.5", "0.5")
