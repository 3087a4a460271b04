"""How many chains a batch holds: few enough for a core's cache, or as many as a GPU's memory allows."""

import torch

from lftorch.errors import InputError
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.design import Recipe
from lftorch.paths.ensemble.matrix import MatrixMeter

# The numbers in the field of one batch. More would not keep a GPU any busier.
_CPU_SITES, _GPU_SITES = 100_000, 8_000_000
# A smaller circuit gets no more chains than one with this many variables, since every chain has to thermalize.
_FEWEST_VARIABLES, _FEWEST_IF_WIDE = 14, 4
# The rest is for the other lattices' fields and sums, and for the allocator's fragments.
_MEMORY_SHARE = 0.5


def chains_per_group(theory: Theory, recipe: Recipe, groups: int) -> int:
    """Return the number of chains in each of a batch's groups."""
    action, fewest = theory.action, _FEWEST_IF_WIDE if recipe.wide else _FEWEST_VARIABLES
    sites = groups * max(action.hamiltonian.variables, fewest) * action.lattice.slices
    if action.device.type != "cuda":
        return max(round(_CPU_SITES / sites), 1)
    cached = torch.cuda.memory_reserved(action.device) - torch.cuda.memory_allocated(action.device)
    return fitting(theory, recipe, groups, torch.cuda.mem_get_info(action.device)[0] + cached, _GPU_SITES // sites)


def fills_a_core(theory: Theory, chains: int) -> bool:
    """Return whether a batch of so many chains is large enough for arithmetic to outweigh Python's overhead."""
    return chains * theory.action.hamiltonian.variables * theory.action.lattice.slices >= _CPU_SITES


def fitting(theory: Theory, recipe: Recipe, groups: int, free: int, most: int) -> int:
    """Return how many chains a group may have, up to ``most``, on a device with ``free`` bytes."""
    needed = groups * bytes_per_chain(theory, recipe)
    if needed > free:
        raise InputError(
            f"device {theory.action.device} has {free / 2**30:.2g} GB free, but the fewest chains need "
            f"{needed / 2**30:.2g} GB. Free some memory, or use a shorter lattice.beta or a coarser lattice.dt."
        )
    return max(min(int(_MEMORY_SHARE * free / needed), most), 1)


def bytes_per_chain(theory: Theory, recipe: Recipe) -> int:
    """Return a bound on the working memory of a cycle in plain PyTorch."""
    action, moves = theory.action, recipe.moves
    variables, branches = action.hamiltonian.variables, len(action.rows)
    points = max((mode.points for mode in theory.soft_modes), default=0)
    inductors = branches - action.junctions
    sweeps = moves.sweeps * max(len(theory.soft_modes), 1)
    fields = (14 + 6 * moves.draws) * variables + 8 * branches
    numbers = fields + (12 + 3 * inductors) * points + 6 * sweeps * moves.draws
    meter = recipe.basis and MatrixMeter(theory, recipe.basis, recipe.offsets, 1, elements=recipe.elements)
    matrix = meter.working_numbers if meter else 0
    return 4 * (numbers * action.lattice.slices + 8 * points**2 + 10 * sweeps * variables + matrix)
