"""Where a network that learns its sizes begins, and how it takes a step up."""

import math

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.diagram.sizing import without_useless_sizes
from tlals_core.network.building import enlarged
from tlals_core.network.model import Model, with_factor
from tlals_core.solver.factors import THIN_FACTOR_RIDGE
from tlals_core.solver.loop import Options, run
from tlals_core.solver.nodes import update_nodes
from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.solver.start import around
from tlals_core.solver.truncation import truncate
from tlals_core.support.arrays import Array, Shape

TRUSTED = 5  # entries, from which a slice's own mean counts for more than the usual one
USEFUL_OFFSETS = 0.01  # of the variance, beyond what they would take from noise
FIRST_RANK = 3
GROWTHS = (2.3, 1.6, 1.25)  # the first that is affordable
BOND_GROWTH = 1.5
AMPLE, LARGEST_SETTLED, SETTLING = 5, 16, 3  # entries for each parameter; a rank; iterations
MOST_PARAMETERS = 2.0  # for each entry; the priors hold them in
MOST_WORK = 5 * 10**10  # in an iteration, unless the present diagram needs nearly as much
MOST_IN_GRAMS, IN_GRAMS_PER_ENTRY = 8_000_000, 8


def first_model(source: Partitioned, ceiling: Diagram, rng: np.random.Generator) -> Model:
    """A sum of offsets for the slices, or where those explain nothing, the paper's start."""
    offsets, gain = _offsets(source)
    of_noise = sum(float((n / (n + TRUSTED)).sum()) for n in source.counts) / source.count
    if gain < USEFUL_OFFSETS + 1.5 * of_noise:
        ranks = [max(rank, FIRST_RANK) for rank in source.evident_ranks()]
        diagram = _within(ceiling, ranks, [max(ranks)] * len(ceiling.bonds), source.shape)
        if _is_affordable(diagram, source, MOST_WORK):
            return _settled(_typed(source.start(diagram, rng), source), source, rng)
    order = len(offsets)
    core = np.zeros((2,) * order)
    core[tuple(np.eye(order, dtype=int))] = 1
    factors = [np.column_stack([np.ones(len(offset)), offset]) for offset in offsets]
    model = Model(Diagram.preset("tucker", core.shape), factors, [core])
    for mode, factor in enumerate(factors):
        model = with_factor(model, mode, *np.linalg.qr(factor))
    model = truncate(model, [math.inf] * order)
    diagram = _within(ceiling, model.ranks, [2] * len(ceiling.bonds), source.shape)
    factors = [f[:, :rank] for f, rank in zip(model.factors, diagram.ranks, strict=True)]
    core = model.nodes[0][tuple(map(slice, diagram.ranks))]
    return _typed(around(core, factors, diagram, rng), source)


def larger(diagram: Diagram, ceiling: Diagram, source: Partitioned) -> Diagram | None:
    most_work = max(MOST_WORK, 1.5 * source.cost(diagram).work)
    for growth in GROWTHS:
        sizes = [bond.size for bond in diagram.bonds]
        ranks = [math.ceil(growth * rank) for rank in diagram.ranks]
        bonds = [math.ceil(min(growth, BOND_GROWTH) * size) for size in sizes]
        grown = _within(ceiling, ranks, bonds, source.shape)
        grown = grown.with_ranks(list(map(max, grown.ranks, diagram.ranks)))
        grown = grown.with_bond_sizes(list(map(max, (b.size for b in grown.bonds), sizes)))
        if grown != diagram and _is_affordable(grown, source, most_work):
            return grown
    return None


def grown_to(
    diagram: Diagram, model: Model, source: Partitioned, rng: np.random.Generator
) -> Model:
    """New directions are the strongest in what is left to fit, and get their full weight at once.

    Random or faint ones would fade before they found anything.
    """
    left = source.with_values(lambda part: part.values - part.predicted(model))
    leads = []
    for mode, (factor, rank) in enumerate(zip(model.factors, diagram.ranks, strict=True)):
        if rank == factor.shape[1]:
            leads.append(factor)
            continue
        found = left.leading(mode, rank, rng)[:, :rank]
        found = (found - factor @ (factor.T @ found)) / (1 + np.arange(rank) / rank)
        leads.append(np.linalg.svd(found, full_matrices=False)[0])
    model = _typed(enlarged(model, diagram, rng, leads), source)
    return _settled(update_nodes(model, source.for_loop(), 0.0, 1.0, False), source, rng)


def listed(diagram: Diagram) -> list[int]:
    return [*diagram.ranks, *(bond.size for bond in diagram.bonds)]


def _settled(model: Model, source: Partitioned, rng: np.random.Generator) -> Model:
    """A few plain iterations, where so many entries back each parameter that they cannot overfit.

    The priors take what is not yet fitted for noise, and would let a faint first trace fade.
    """
    if (
        source.count < AMPLE * model.diagram.parameter_count(source.seen_shape)
        or max(model.ranks) > LARGEST_SETTLED
    ):
        return model
    options = Options([math.inf] * len(model.ranks), 1.0, "exact", 0.0, SETTLING, THIN_FACTOR_RIDGE)
    return run(options.solver(source.for_loop(), rng), model, options).best.model


def _offsets(source: Partitioned) -> tuple[list[Array], float]:
    """With the share of the values' squares that they explain."""
    offsets: list[Array] = []
    explained = 0.0

    def left(part: Part) -> Array:
        return part.values - sum(own[at] for own, at in zip(offsets, part.at, strict=False))

    for mode, counts in enumerate(source.counts):
        sums = source.slice_sums(left, mode)
        offsets.append(sums / (counts + TRUSTED))
        explained += float(offsets[-1] @ sums)
    return offsets, explained / source.norm**2


def _within(ceiling: Diagram, ranks: Shape | list[int], bonds: list[int], shape: Shape) -> Diagram:
    """The ceiling's wiring at these sizes, but none above its own, and none that is of no use."""
    diagram = ceiling.with_ranks(list(map(min, ranks, ceiling.ranks, shape)))
    diagram = diagram.with_bond_sizes(list(map(min, bonds, (b.size for b in ceiling.bonds))))
    diagram = without_useless_sizes(diagram)
    rests = [math.prod(diagram.node_shape(leg.node)) // leg.rank for leg in diagram.legs]
    return diagram.with_ranks(list(map(min, diagram.ranks, rests)))


def _is_affordable(diagram: Diagram, source: Partitioned, most_work: float) -> bool:
    grams = max(size * rank**2 for size, rank in zip(source.shape, diagram.ranks, strict=True))
    if grams > max(MOST_IN_GRAMS, IN_GRAMS_PER_ENTRY * source.count):
        return False
    seen = tuple(map(max, source.seen_shape, diagram.ranks))
    if diagram.parameter_count(seen) > MOST_PARAMETERS * source.count + sum(seen):
        return False
    cost = source.cost(diagram)
    return cost.work <= most_work and cost.is_affordable


def _typed(model: Model, source: Partitioned) -> Model:
    return Model(model.diagram, [f.astype(source.dtype) for f in model.factors], model.nodes)
