"""The monitor in the form that suits a device."""

from lftorch.paths.ensemble.measurements import Setup
from lftorch.paths.ensemble.monitor import Monitor
from lftorch.sampling.kernels import fuses


def monitor_for(setup: Setup) -> Monitor:
    """Return Warp's form where that can run, and else the plain one."""
    if setup.compiled and fuses(setup.theory.action.device):
        from lftorch.paths.ensemble.fused_monitor import FusedMonitor

        return FusedMonitor(setup.theory, setup.groups, setup.chains)
    return Monitor(setup.theory, setup.groups)
