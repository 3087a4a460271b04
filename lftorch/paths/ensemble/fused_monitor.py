"""The monitor in two launches. It needs ``warp-lang``."""

import math

import torch
from torch import Tensor

from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.measurements import Observed
from lftorch.paths.ensemble.monitor import WELL_RADIUS, Monitor
from lftorch.sampling.fused.chains import chains_of, sparse
from lftorch.sampling.fused.launch import filled, launch
from lftorch.sampling.fused.sweep import Seen
from lftorch.sampling.fused.topology import Closures, MonitorSums, Outcome, sum_topology
from lftorch.sampling.sweep import CONTROL_LEVELS
from lftorch.statistics.blocks import by_group


class FusedMonitor(Monitor):
    """``Monitor`` for a batch of so many ``chains``. Their sums lie side by side in one table."""

    def __init__(self, theory: Theory, groups: int, chains: int) -> None:
        super().__init__(theory, groups)
        device, variables = theory.action.device, theory.action.hamiltonian.variables
        self.shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(("paths", "accepted", "boltzmann", "winding_changes", "wound"), ()),
            "watched": (3,),
            "watched_square": (3,),
            "winding_square": (variables,),
            "winding_histogram": (variables + 1, len(self.values)),
            "control_variates": (2 * CONTROL_LEVELS,),
            "kinks": (len(self.rows),),
        }
        self.widths = [math.prod(shape) for shape in self.shapes.values()]
        self.table = torch.zeros(chains, sum(self.widths), dtype=torch.float64, device=device)
        self.sums = filled(MonitorSums, device, **self._named(self.table))
        rows, wells = self.rows.cpu().numpy(), torch.zeros(chains, self.slices, dtype=torch.int32, device=device)
        self.closures = filled(
            Closures, device, rows=sparse(rows, device), phases=self.phases, well_radius=WELL_RADIUS, wells=wells
        )

    def __call__(self, observed: Observed) -> dict[str, Tensor]:
        """Return each group's sums."""
        before, cycle, power, _ = observed
        device = self.table.device
        seen = filled(Seen, device, **cycle.samples._asdict())
        outcome = filled(Outcome, device, **cycle.trajectory._asdict())
        arguments = self.closures, chains_of(before), chains_of(cycle.paths), seen, power, outcome, self.sums
        launch(sum_topology, device, len(self.table), *arguments)
        return self._named(by_group(self.table, self.groups))

    def _named(self, table: Tensor) -> dict[str, Tensor]:
        columns = zip(self.shapes.items(), table.split(self.widths, dim=1), strict=True)
        return {name: values.view(len(table), *shape) for (name, shape), values in columns}
