"""The units that are converted without Pint."""

import math

import numpy as np

from lftorch.circuit import units

KINDS = (units.ENERGY, units.FREQUENCY, units.CAPACITANCE, units.INDUCTANCE, units.CURRENT, units.TIME, units.DURATION)


def test_they_agree_with_pint(monkeypatch):
    pairs = [(unit, kind) for unit in units._USUAL for kind in (*KINDS, units.Kind("temperature", "mK"))]
    factor = units._factor.__wrapped__
    found = [factor(*pair) for pair in pairs]
    monkeypatch.setattr(units, "_USUAL", {})
    assert sum(map(math.isfinite, found)) > 100
    np.testing.assert_allclose(found, [factor(*pair) for pair in pairs], rtol=1e-14)
