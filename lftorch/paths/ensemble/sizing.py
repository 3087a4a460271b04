"""How many chains a batch holds: few enough for a core's cache, or as many as a GPU's memory allows."""

import torch

from lftorch.errors import InputError
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.design import Recipe
from lftorch.paths.ensemble.matrix import MatrixMeter
from lftorch.sampling.kernels import fuses

# The numbers in the field of one batch. More would not keep a GPU any busier.
_CPU_SITES, _GPU_SITES = 100_000, 8_000_000
# A smaller circuit gets no more chains than one with this many variables, since every chain has to thermalize.
_FEWEST_VARIABLES, _FEWEST_IF_WIDE = 14, 4
# Of all the device's memory. The rest is for the other lattices, the allocator's fragments and other programs.
_MEMORY_SHARE = 0.25
# On each slice, the fused sweep's site, link, draws and margins.
_FUSED_NUMBERS = 70


def chains_per_group(theory: Theory, recipe: Recipe, groups: int) -> int:
    """Return the number of chains in each of a batch's groups."""
    action, fewest = theory.action, _FEWEST_IF_WIDE if recipe.wide else _FEWEST_VARIABLES
    sites = groups * max(action.hamiltonian.variables, fewest) * action.lattice.slices
    if action.device.type != "cuda":
        return max(round(_CPU_SITES / sites), 1)
    free, total = torch.cuda.mem_get_info(action.device)
    free += torch.cuda.memory_reserved(action.device) - torch.cuda.memory_allocated(action.device)
    # What is free changes from run to run. It may refuse the chains, but their number must not depend on it.
    each = groups * bytes_per_chain(theory, recipe)
    count = max(min(int(_MEMORY_SHARE * total / each), _GPU_SITES // sites), 1)
    if count * each > free:
        needy = f"its {count * groups} chains" if count > 1 else "the fewest chains"
        remedy = "" if count > 1 else ", or use a shorter lattice.beta or a coarser lattice.dt"
        raise InputError(
            f"device {action.device} has {free / 2**30:.2g} GB free, but {needy} need {count * each / 2**30:.2g} GB. "
            f"Free some memory{remedy}."
        )
    return count


def fills_a_core(theory: Theory, chains: int) -> bool:
    """Return whether a batch of so many chains is large enough for arithmetic to outweigh Python's overhead."""
    return chains * theory.action.hamiltonian.variables * theory.action.lattice.slices >= _CPU_SITES


def bytes_per_chain(theory: Theory, recipe: Recipe) -> int:
    """Return a bound on the working memory of a cycle, in plain PyTorch or with the fused sweep."""
    action, moves, slices = theory.action, recipe.moves, theory.action.lattice.slices
    variables, branches = action.hamiltonian.variables, len(action.rows)
    points = max((mode.points for mode in theory.soft_modes), default=0)
    inductors = branches - action.junctions
    sweeps = moves.sweeps * max(len(theory.soft_modes), 1)
    # Of these numbers on each slice, the moves' are released before the matrix needs its own.
    held, moving = 3 * variables + 6 * sweeps * moves.draws, 11 * variables + 8 * branches
    if moves.compiled and fuses(action.device):
        # Each soft mode keeps its weights, messages and phasors, and as much again at most for a slip's stretch.
        held += 2 * sum(3 * mode.points + _FUSED_NUMBERS + variables for mode in theory.soft_modes)
    else:
        moving += 6 * moves.draws * variables + (12 + 3 * inductors) * points + 8 * points**2 // slices
    meter = recipe.basis and MatrixMeter(theory, recipe.basis, recipe.offsets, 1, elements=recipe.elements)
    matrix = meter.working_numbers + 6 * variables * slices if meter else 0
    return 4 * (held * slices + 10 * sweeps * variables + max(moving * slices, matrix))
