"""Results and ensembles for the tests of tables, plots and the page."""

from types import SimpleNamespace

import numpy as np
import pytest

from lftorch.analysis.result import Dephasing, Estimate, MatrixElement, Result, Transition


@pytest.fixture
def made_up():
    def result(name="a", gate_charge=-0.25, frequency=None, resolved=True, warnings=(), continuum=True):
        spread = (Estimate(value, 0.001) for value in (0.4, 0.002, 0.009))
        return Result(
            transitions=(Transition(gate_charge, 1, frequency or Estimate(0.5, 0.005, 0.003), resolved),),
            matrix_elements=(MatrixElement(gate_charge, (0, 1), name, Estimate(2.0, 0.1), Estimate(0.1, 0.01)),),
            dephasing=Dephasing(16, *spread, np.full(16, 0.4)),
            phase_slips=None,
            continuum=continuum,
            lattices=(SimpleNamespace(dt=0.01),),
            warnings=warnings,
            seed=1,
            sampling_seconds=1.0,
            total_seconds=2.0,
        )

    return result
