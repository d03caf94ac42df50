"""`find_structure`: a network that explains an array down to its noise, if there is one."""

import math
from collections.abc import Callable

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.building import enlarged
from tlals_core.network.model import Model
from tlals_core.solver.dense import Dense
from tlals_core.solver.joint.extension import extended
from tlals_core.solver.joint.sample import Meter, Sample
from tlals_core.solver.loop import Options, run
from tlals_core.solver.observed import Observed
from tlals_core.solver.truncation import truncate
from tlals_core.structure.attempts import Attempts
from tlals_core.structure.models import as_model
from tlals_core.structure.signs import has_thin_cut, looks_measured, looks_random
from tlals_core.structure.steps import CHANCE, EXACT, Fit, Steps

ORDERS = range(4, 11)  # with fewer modes, a network saves little over a free core
FEWEST_ENTRIES = 300
LONGEST_SIDE = 200  # of a sample
# In multiply-adds, of which a core does about 2.5e9 a second.
GLANCE, GLANCE_PER_ENTRY = 1e8, 300
MOST_WORK = 1e8  # times the cube of the order
STEEP = 0.55  # what one step leaves of the mean square misfit, close to a network's true size
NO_SIGNAL = 4.0  # what an unknown of one outer product must explain, in units of the noise
MOST_NOISE, MOST_CORE_NOISE = 0.6, 0.05  # of the mean square
FIRST_RANK, LARGEST_RANK = 4, 12
ENTRIES_PER_CORE_ENTRY, ENTRIES_PER_UNKNOWN = 5, 8
ENTRIES_PER_KNOWN_CORE_ENTRY = 2
FEW_STARTS = 3
POLISHING = 10


def find_structure(
    observed: Observed,
    rng: np.random.Generator,
    should_stop: Callable[[], bool] = lambda: False,
    rough: Callable[[], Model | None] = lambda: None,
) -> Model | None:
    """The values may be scaled, but not centred: a constant would widen every bond.

    `rough` gives a Tucker model that explains most of them, if one is known.
    """
    if observed.mask.ndim not in ORDERS or not (sample := sample_of(observed, rng, should_stop)):
        return None
    steps = Steps(sample, rng, is_hasty=True)
    first = steps.first(FEW_STARTS)
    if (1 - first.noise) * len(sample) < NO_SIGNAL * first.tidy.freedom:
        return None
    if not (is_measured := looks_measured(observed)):
        if (guide := rough()) and looks_random(guide.core()):
            if ENTRIES_PER_KNOWN_CORE_ENTRY * math.prod(guide.ranks) > observed.count:
                return None
            guide = _used_part(polished(guide, observed, rng, should_stop, 6), observed)
            if looks_random(guide.core()):
                return polished(guide, observed, rng, should_stop, 3)
        core = free_core(observed, rng, should_stop)
        if core and is_plain_core(core, observed):
            return core
        steps = Steps(sample, rng)
        first = steps.first()
    attempts = Attempts(steps, first)
    glance, noise, step = GLANCE + GLANCE_PER_ENTRY * observed.mask.size, attempts.best.noise, 1.0
    for fit in attempts.fits():
        if should_stop():
            return None
        if fit and fit.noise < 0.99 * noise:
            noise, step = fit.noise, fit.noise / noise
            # What ends in a cliff has only to be tidied.
            is_measured = is_measured and step > STEEP**4
        if is_measured and sample.meter.work > glance and step > STEEP:
            return None
        is_spent = sample.meter.work > MOST_WORK * observed.mask.ndim**3
        if is_spent or (fit is None and attempts.leaves_only_noise):
            break
    is_overfitted = ENTRIES_PER_UNKNOWN * attempts.best.tidy.freedom > len(sample)
    if attempts.best.noise > MOST_NOISE or (is_overfitted and not attempts.leaves_only_noise):
        return None
    return polished(whole_model(attempts.best, sample, observed), observed, rng, should_stop)


def sample_of(
    observed: Observed, rng: np.random.Generator, should_stop: Callable[[], bool]
) -> Sample | None:
    """None where no network could be read from it."""
    if observed.count < FEWEST_ENTRIES:
        return None
    sample = Sample.of(observed, rng, Meter(should_stop))
    is_readable = len(sample) >= FEWEST_ENTRIES and max(sample.shape) <= LONGEST_SIDE
    return sample if is_readable and sample.values.any() else None


def whole_model(fit: Fit, sample: Sample, observed: Observed) -> Model:
    return extended(as_model(fit.tidy, sample.scale), sample.slices, observed)


def free_core(
    observed: Observed, rng: np.random.Generator, should_stop: Callable[[], bool]
) -> Model | None:
    """A Tucker model, if one with few entries leaves only noise: its spare ranks stay empty."""
    shape = observed.mask.shape
    roomy, model = Diagram.preset("tucker", [FIRST_RANK] * len(shape)).clipped_to(shape), None
    while ENTRIES_PER_CORE_ENTRY * math.prod(roomy.ranks) <= observed.count and not should_stop():
        model = enlarged(model, roomy, rng) if model else Dense(observed).start(roomy, rng)
        model = polished(model, observed, rng, should_stop)
        used = _used_part(model, observed)
        wanted = [
            rank + 2 * (rank == use) for rank, use in zip(model.ranks, used.ranks, strict=True)
        ]
        roomy = roomy.with_ranks(wanted).clipped_to(shape)
        if roomy.ranks == model.ranks:
            is_close = _floor(observed, model) * observed.count < CHANCE * MOST_CORE_NOISE
            return polished(used, observed, rng, should_stop, 3) if is_close else None
        if max(roomy.ranks) > LARGEST_RANK:
            break
    return None


def is_plain_core(core: Model, observed: Observed) -> bool:
    """Whether no network could hold this Tucker model's core in fewer numbers."""
    return not has_thin_cut(core.core(), _floor(observed, core))


def polished(
    model: Model,
    observed: Observed,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
    iterations: int = POLISHING,
) -> Model:
    options = Options([math.inf] * len(model.shape), 1.0, "exact", 1e-7, iterations)
    return run(
        options.solver(Dense(observed), rng), model, options, lambda _: should_stop()
    ).best.model


def _used_part(model: Model, observed: Observed) -> Model:
    floor, entries = _floor(observed, model), math.prod(model.ranks)
    widths = [size + entries / rank for size, rank in zip(model.shape, model.ranks, strict=True)]
    return truncate(model, [max((4 * floor * width) ** -0.5, 1) for width in widths])


def _floor(observed: Observed, model: Model) -> float:
    return CHANCE * max(observed.relative_error(model.to_tensor()) ** 2, EXACT) / observed.count
