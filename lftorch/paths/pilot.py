"""Short runs on the coarsest lattice, from which a plan learns what the approximate spectrum cannot know."""

import math
import time
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import torch

from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.paths.analysis.mixing import mixing_of
from lftorch.paths.analysis.spectrum import Question, lattice_spectrum
from lftorch.paths.ensemble.chains import path_chains, theory_of
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.merge import side_by_side
from lftorch.paths.ensemble.operators import nearly_harmonic
from lftorch.paths.plan import ISOLATION_MARGIN, THERMALIZATION, Plan, isolated, period, shortest
from lftorch.sampling.options import Options

# A pilot needs f01 and τ only roughly: so many runs at most, of these cycles to warm and to measure, and these sweeps.
_MOST_RUNS, _WARMING, _CYCLES, _SWEEPS = 4, 9, 24, 16
# No further run begins when this share of the time is used, nor one that would take it beyond that by the second.
_SHARE, _OVERRUN = 0.2, 0.15
# Below this relative precision the doubt about the Δt⁴ term would take over, so the spacings shrink.
_ORDINARY_PRECISION = 1.5e-3
# A correlator matrix without a control variate hardly beats this precision in this time, so its spacings may grow.
_BRIEF_PRECISION, _BRIEF_SECONDS, _COARSEST = 5e-3, 600.0, 1.35
# β is cut where the average sign would fall below this, since the noise grows as its inverse.
_LEAST_SIGN = 0.1
# From this time on a small circuit gets more chains; from the second if its operators are tables, which are cheap.
_AMPLE_SECONDS, _AMPLE_WITH_TABLES = 45.0, 8.0
# The precision depends little on β, so a pilot that changes it by less than this factor is the last.
_SETTLED = 1.6
# πβ·f01. Above the first the correlator clearly bends, so f01 guides β even if it is noisy. The second stands in for an
# f01 that was not seen, and so lengthens β several times.
_BENT, _UNSEEN = 1.5, 0.25
# Thermalization lasts so many cycles, and as many autocorrelation times, up to the second number of cycles.
_MEMORIES, _LONGEST_THERMALIZATION = 12, 400


def piloted(plan: Plan, options: Options, device: torch.device, pool: Executor) -> Plan:
    """Return the plan once a run no longer changes it much."""
    deadline = time.perf_counter() + _SHARE * (options.seconds or math.inf)
    for seeds in np.random.SeedSequence(options.seed).spawn(_MOST_RUNS * plan.job.topological_moves):
        began = time.perf_counter()
        design = replace(plan, thermalization=_WARMING).design("fast", options.seed)
        moves = design.recipe.moves._replace(sweeps=min(plan.sweeps, _SWEEPS))
        design = design._replace(recipe=design.recipe._replace(moves=moves))
        chains = path_chains(theory_of(plan.job, design, -1, device), design.recipe, seeds, pool, options.threads)
        chains.thermalize()
        chains.advance(_CYCLES)
        pilot = side_by_side(chains.state().measurements)
        previous, plan = plan, _learn(plan, design.approximation, pilot, options)
        settled = plan.matrix == previous.matrix and abs(math.log(plan.beta / previous.beta)) < math.log(_SETTLED)
        # The next run costs more by the growth of β, unless it makes up for that with fewer chains.
        now, fewest = time.perf_counter(), pilot.blocks("paths").sum() <= pilot.groups * pilot.cycles
        coming = (now - began) * (max(1, plan.beta / previous.beta) if fewest else 1)
        if settled or now > deadline or now + coming > deadline + _OVERRUN * (options.seconds or math.inf):
            break
    ample = _AMPLE_WITH_TABLES if plan.tabulated else _AMPLE_SECONDS
    return replace(plan, wide=options.sweeps is None and (options.seconds or 0) >= ample)


def _fineness(plan: Plan, options: Options, frequency: float) -> float:
    """Return the factor on the spacings that keeps the doubt about the Δt⁴ term below the noise."""
    noisy = plan.matrix and not nearly_harmonic(plan.job.hamiltonian, plan.approximation, plan.job.levels)
    if options.precision:
        wanted = options.precision.allowed(frequency) / frequency
    else:
        wanted = _BRIEF_PRECISION if (options.seconds or math.inf) <= _BRIEF_SECONDS else _ORDINARY_PRECISION
    return float(np.clip((wanted / _ORDINARY_PRECISION) ** 0.25, 0.5, _COARSEST if noisy else 1))


def _learn(plan: Plan, approximation: ApproximateSpectrum, pilot: LatticeEnsemble, options: Options) -> Plan:
    job = plan.job
    question = Question(job.hamiltonian, list(pilot.offsets[1:]), 1, approximation, options.seed, draws=32)
    spectrum = lattice_spectrum(pilot, question)
    fits = [found.frequencies[0] for found in spectrum.levels]
    resolved = [fit.estimate.value for fit in fits if fit.resolved or math.pi * plan.beta * fit.estimate.value > _BENT]
    resolved = [known] if (known := plan.known_lowest) else resolved
    highest = max(resolved, default=_UNSEEN / (math.pi * pilot.lattice.beta))
    # Once a trajectory is a chain's only source of new paths, thermalization has to outlast many of its memories.
    cycles = mixing_of(pilot).tau * pilot.blocks("paths").sum() / pilot.samples
    slips = pilot.blocks("winding_square").sum() / pilot.samples
    kinks = pilot.blocks("kinks").sum() / pilot.blocks("paths").sum()
    plan = replace(
        plan,
        matrix=plan.matrix or highest > ISOLATION_MARGIN * isolated(job) * plan.gap,
        thermalization=int(np.clip(_MEMORIES + _MEMORIES * cycles, THERMALIZATION // 2, _LONGEST_THERMALIZATION)),
        # Draws renew the kinks for a tenth of a sweep's cost, but not the slips.
        draws=int(np.clip(round(math.sqrt(kinks / (slips + 1e-9))), 1 if plan.matrix else 2, 4)),
    )
    plan = replace(plan, fineness=_fineness(plan, options, highest))
    if job.beta:
        return plan

    beta = period(plan, min(resolved, default=highest) if job.levels > 1 or job.matrix_elements else highest)
    # ln⟨sign⟩ is about proportional to β. Random gate charges cancel every sector but w = 0.
    signs = [max(sign.value, sign.error, 1e-3) for sign in spectrum.signs]
    loss = max(-math.log(min(signs)), slips if job.charge_disorder else 0.0, 1e-9) / pilot.lattice.beta
    return replace(plan, beta=min(beta, max(-math.log(_LEAST_SIGN) / loss, shortest(plan, highest))))
