"""Which instantons and hops a circuit needs to stay ergodic, and how often to try them."""

import math

import numpy as np
from numpy.typing import NDArray

from lftorch.lattice.theory import Theory
from lftorch.sampling.hop import Hop
from lftorch.sampling.instanton import Instanton, bound_pairs
from lftorch.sampling.moves import Moves, Scheduled
from lftorch.sampling.slips import plan_slips

# The chance in each cycle of a move that is only a safeguard.
_RARELY = 0.125
# A variable whose slips have less action than this turns almost freely.
_FREE_ROTOR = 3.5
# Slips with much action are too rare to add noise, even if they linger for a few cycles. A free rotor has
# a move of its own.
_TRIES_BY_ACTION = (_FREE_ROTOR - 1, _FREE_ROTOR, 9.0), (1.0, 3.0, 0.5)
# A bound pair is rarer than a single slip, and is tried as often as the rarest of those.
_TRIES_OF_PAIRS = 0.5
# The chains start in both wells, and must all have had their chance to leave the upper one when measuring begins.
_WARMING_HOPS = 3


def instantons(theory: Theory, moves: Moves) -> list[Scheduled]:
    """Return slips of any compact variable, of those that turn almost freely, and of bound pairs."""
    compact = theory.action.hamiltonian.compact
    if not moves.topological:
        return []
    kinds = []
    if compact.any():
        easiest = theory.slip_actions[theory.slipping & ~_swept(theory)].min(initial=math.inf)
        tries = float(np.interp(easiest, *_TRIES_BY_ACTION)) if math.isfinite(easiest) else _RARELY
        kinds.append((Instanton(theory), tries))
    if (free := compact & (theory.slip_actions < _FREE_ROTOR)).any():
        kinds.append((Instanton(theory, np.eye(len(free))[free], guided=False), 1.0))
    if (pairs := bound_pairs(theory)).size:
        kinds.append((Instanton(theory, pairs), _TRIES_OF_PAIRS))

    # Thermalization has to undo the slips of the starting paths. Where no slip can be seen, they hold none.
    wound = bool(theory.slipping.any())
    plain = [Scheduled(move, tries, math.ceil(2 * tries + 0.5) * wound) for move, tries in kinds]
    if not moves.fused(theory.action):
        return plain
    from lftorch.sampling.fused.metropolis import FusedInstanton

    return [each._replace(move=FusedInstanton(move)) for each, (move, _) in zip(plain, kinds, strict=True)]


def hops(theory: Theory, moves: Moves) -> list[Scheduled]:
    """Return a hop along each soft mode, by one turn of its closure junction."""
    action, rows = theory.action, theory.action.hamiltonian.junctions.rows
    modes = theory.soft_modes if moves.topological else []
    plain = [Hop(action, mode.direction / (rows[mode.closure] @ mode.direction)) for mode in modes]
    if not moves.fused(action):
        return [Scheduled(hop, _RARELY, _WARMING_HOPS) for hop in plain]
    from lftorch.sampling.fused.metropolis import FusedHop

    return [Scheduled(FusedHop(hop), _RARELY, _WARMING_HOPS) for hop in plain]


def _swept(theory: Theory) -> NDArray[np.bool_]:
    """Return (variables,) true for those whose slips a sweep already proposes."""
    hamiltonian = theory.action.hamiltonian
    swept = np.zeros(hamiltonian.variables, dtype=bool)
    for mode in theory.soft_modes:
        plan = plan_slips(hamiltonian, mode, theory.slip_velocities, theory.action.lattice.slices)
        swept[plan.variables] |= plan.starts.size > 0
    return swept
