import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lftorch.circuit import units
from lftorch.circuit.schema import check, quantity, whole
from lftorch.circuit.units import CAPACITANCE, CURRENT, DURATION, ENERGY, INDUCTANCE, NUMBER, TIME, convert
from lftorch.errors import InputError


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        (3, ENERGY, 3.0),
        ("250 MHz", ENERGY, 0.25),
        (" .5GHz ", ENERGY, 0.5),
        ("1 ueV", ENERGY, 0.2417989),
        ("6.62607015e-25 J", ENERGY, 1.0),
        ("0.02 pF", CAPACITANCE, 20.0),
        ("2 µH", INDUCTANCE, 2000.0),
        ("2 μH", INDUCTANCE, 2000.0),
        ("2 uH", INDUCTANCE, 2000.0),
        ("0.03 uA", CURRENT, 30.0),
        ("5 ps", TIME, 0.005),
        ("10m", DURATION, 600.0),
        ("2h", DURATION, 7200.0),
    ],
)
def test_conversion(value, kind, expected):
    assert convert(value, kind) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "value", ["18 nH", "2*3 fF", "1 fF + 1 fF", "fF", "", True, None, math.nan, 10**400, "1e999", [1]]
)
def test_what_is_not_a_capacitance(value):
    assert convert(value, CAPACITANCE) is None


def test_constants_have_their_textbook_values():
    assert pytest.approx(19.3702, rel=1e-5) == units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD
    assert pytest.approx(163.462, rel=1e-5) == units.INDUCTIVE_ENERGY_OF_ONE_NANOHENRY
    assert pytest.approx(0.496684, rel=1e-5) == units.JOSEPHSON_ENERGY_OF_ONE_NANOAMPERE


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.text(max_size=6) | st.sampled_from(["nan", "inf", "degC", "dB", "dBm", "per", "squared", "kdegC", "if", "e"]))
def test_any_unit_gives_a_finite_number_or_none(unit):
    result = convert(f"2 {unit}", ENERGY)
    assert result is None or math.isfinite(result)


@pytest.mark.parametrize(
    ("rule", "value", "message"),
    [
        (quantity(CAPACITANCE), "18 nH", 'key must be a positive capacitance, but is "18 nH".'),
        (quantity(CAPACITANCE), 0, "key must be a positive capacitance, but is 0."),
        (quantity(TIME, "non-negative"), -1, "key must be a non-negative time, but is -1."),
        (
            quantity(ENERGY),
            "4,4 GHz",
            'key must be a positive energy, but is "4,4 GHz": write a decimal point and no commas.',
        ),
        (quantity(NUMBER, "finite"), 1e200, "key must lie between -1e20 and 1e20, but is 1e+200."),
        (whole(1, 5), 2.0, "key must be a whole number from 1 to 5, but is 2.0."),
        (whole(1, 5), "2", 'key must be a whole number from 1 to 5, but is "2": write it without quotes.'),
        (whole(1, 5), True, "key must be a whole number from 1 to 5, but is true."),
    ],
)
def test_message_has_the_place_the_rule_and_the_value(rule, value, message):
    with pytest.raises(InputError) as caught:
        check("key", rule, value)
    assert str(caught.value) == message
