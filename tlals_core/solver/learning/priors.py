"""The loop's steps on the factors and the nodes, with the priors and the noise level learned."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tlals_core.network.building import with_bond_cut
from tlals_core.network.model import Model, with_factor, with_node
from tlals_core.solver.gauge import balanced
from tlals_core.solver.learning.moments import Moments, UncertainMisfit, mode_gram
from tlals_core.solver.learning.row_priors import Uncertainty, free_rows, tied_rows
from tlals_core.solver.nodes import separable, update_node
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.solver.truncation import truncate
from tlals_core.support.arrays import Array

FADED = 0.02  # a direction's energy, over the noise that its column of the factor could absorb
FADED_BOND = 2.0  # the same for a bond, over the noise that one parameter absorbs
NODE_PRIOR_STEPS = 3
FEW_MODES = 5
ROOMY, STEEPEST_FALL = 0.2, 0.3  # a share of the noise left unfitted; its fall in an iteration
LEAST_NOISE = 1e-14  # of the values' mean square


@dataclass(frozen=True, eq=False)
class Belief:
    """What is uncertain along one mode, in the basis of `factor`, which is orthonormal.

    `of_nodes` is what the nodes' uncertainty adds to the Gram matrix of the core's unfolding.
    """

    factor: Array
    rows: Uncertainty
    of_nodes: Array

    def carried_to(self, factor: Array) -> "Belief":
        """To a factor that has been turned, cut or enlarged."""
        turn = self.factor.T.astype(float) @ factor
        return Belief(factor, self.rows.times(turn), turn.T @ self.of_nodes @ turn)


@dataclass(eq=False)
class Priors:
    """`positions` says where the slices of each ordered mode lie."""

    source: Partitioned
    positions: Sequence[Array | None]
    rng: np.random.Generator
    beliefs: dict[int, Belief] = field(default_factory=dict)
    noise: float = math.inf  # a variance

    def updated(self, model: Model, squares: float) -> Model:
        """One iteration from a model whose squared errors add up to `squares`."""
        self.beliefs = {mode: self._belief(mode, f) for mode, f in enumerate(model.factors)}
        source = self.source
        expected = squares + source.share * self._variance(model)
        # Nodes with room to spare overstate their doubt, which would feed on itself.
        unfitted = self._least_unfitted(model)
        expected = min(expected, squares / unfitted)
        if unfitted < ROOMY and self.noise < math.inf:
            # Such a network fits any values exactly, and from no noise there is no way back.
            expected = max(expected, STEEPEST_FALL * self.noise * source.count)
        self.noise = max(expected, LEAST_NOISE * source.norm**2) / source.count
        for mode in self.beliefs:
            model = self._with_rows_solved(model, mode)
        free = [index for index in range(len(model.nodes)) if not _is_absorbed(model, index)]
        return balanced(self._with_nodes_solved(model, free) if free else model)

    def fading(self, kappas: Sequence[float]) -> list[float]:
        """No higher than drops the directions that the priors have shrunk to nothing."""
        norm, shape = self.source.norm, self.source.seen_shape
        limits = [max(norm / math.sqrt(FADED * size * self.noise), 1) for size in shape]
        return [k if k == math.inf else min(k, own) for k, own in zip(kappas, limits, strict=True)]

    def without_faded_bonds(self, model: Model) -> Model:
        least = math.sqrt(FADED_BOND * self.noise / self.source.share)
        for bond in range(len(model.diagram.bonds)):
            model = with_bond_cut(model, bond, least)
        return model

    def _least_unfitted(self, model: Model) -> float:
        """The share of the noise that is left if every parameter absorbs all that it can."""
        wrapper = sum(n * r for n, r in zip(self.source.seen_shape, model.ranks, strict=True))
        core = min(math.prod(model.ranks), sum(node.size for node in model.nodes))
        return max(1 - (wrapper + core) / self.source.count, 1e-3)

    def _belief(self, mode: int, factor: Array) -> Belief:
        if mode in self.beliefs:
            return self.beliefs[mode].carried_to(factor)
        rank = factor.shape[1]
        return Belief(factor, Uncertainty.none(rank), np.zeros((rank, rank)))

    def _weights(self, mode: int) -> Array:
        counts = self.source.counts[mode]
        return np.asarray(counts / counts.mean())

    def _moments(self, model: Model) -> tuple[Moments, Moments]:
        """Of the rows' means, and with their uncertainty."""
        known = {m: (f.T * self._weights(m)) @ f for m, f in enumerate(model.factors)}
        return known, {m: own + self.beliefs[m].rows.weighted for m, own in known.items()}

    def _variance(self, model: Model) -> float:
        """Of the model's values, summed over the whole tensor."""
        known, whole = self._moments(model)
        total = np.vdot(mode_gram(model, 0, whole) + self.beliefs[0].of_nodes, whole[0])
        return max(float(total - np.vdot(mode_gram(model, 0, known), known[0])), 0.0)

    def _with_rows_solved(self, model: Model, mode: int) -> Model:
        source, belief = self.source, self.beliefs[mode]
        rows, (known, whole) = model.factors[mode].astype(float), self._moments(model)
        added = mode_gram(model, mode, whole) - mode_gram(model, mode, known) + belief.of_nodes
        shares = source.share * self._weights(mode)
        grams, gradients, precision = source.row_sums(model, mode)
        grams += shares[:, None, None] * added
        np.einsum("nrr->nr", grams)[:] *= 1 + 100 * np.finfo(precision).eps
        grams /= self.noise
        sums = grams, (gradients - shares[:, None] * (rows @ added)) / self.noise
        if (positions := self.positions[mode]) is None:
            rows, found = free_rows(rows, belief.rows, *sums, source.counts[mode])
        else:
            rows, found = tied_rows(rows, belief.rows, *sums, source.counts[mode], positions)
        factor, triangle = np.linalg.qr(rows)
        factor = factor.astype(model.factors[mode].dtype)
        found = found.times(np.linalg.pinv(triangle, 1e-6))
        self.beliefs[mode] = Belief(factor, found, np.zeros_like(triangle))
        return with_factor(model, mode, factor, triangle)

    def _with_nodes_solved(self, model: Model, indices: Sequence[int]) -> Model:
        # With whitened factors, each entry of a node is about as well known as any other.
        white, share = model, self.source.share
        for mode, moment in self._moments(model)[1].items():
            energies, axes = np.linalg.eigh(moment)
            roots = np.sqrt(np.maximum(energies, 1e-9))
            factor = model.factors[mode] @ (axes / roots)
            white = with_factor(white, mode, factor, (axes * roots).T)
        white = truncate(white, [math.inf] * len(model.factors))
        whitened, dtype = white.factors, model.factors[0].dtype
        white = replace(white, factors=[factor.astype(dtype) for factor in whitened])
        known = self._moments(white)[0]
        misfit = UncertainMisfit(self.source.misfit(white), known, share)
        of_nodes = [np.zeros((rank, rank)) for rank in white.ranks]
        # Nodes with more numbers than the core has entries would count the same doubt twice.
        distinct = min(math.prod(white.ranks) / sum(white.nodes[k].size for k in indices), 1)
        afar = np.zeros(len(of_nodes))
        for index in indices:
            prior = _NodePrior(self.noise, share, self.rng)
            white = update_node(white, misfit, index, share, self.noise, prior=prior)[0]
            # In a large network, a far node's doubt is spread as the values are.
            is_small = len(of_nodes) <= FEW_MODES
            near = range(len(of_nodes)) if is_small else white.diagram.modes_of(index) or [0]
            for mode in near:
                gram = distinct * mode_gram(with_node(white, index, prior.deviation), mode, {})
                of_nodes[mode] += gram
            afar[[mode not in near for mode in range(len(afar))]] += np.trace(gram)
        for mode in np.flatnonzero(afar).tolist():
            gram = mode_gram(white, mode, {})
            of_nodes[mode] += afar[mode] / (np.trace(gram) or 1.0) * gram
        for mode, factor in enumerate(model.factors):
            back = factor.T @ whitened[mode]
            white = with_factor(white, mode, factor, back)
            gram = back @ np.diag(np.diag(of_nodes[mode])) @ back.T
            self.beliefs[mode] = replace(self.beliefs[mode], of_nodes=gram)
        return white


@dataclass(eq=False)
class _NodePrior:
    """A `NodePrior` that also keeps a typical deviation of the node from its posterior mean."""

    noise: float
    share: float
    rng: np.random.Generator
    deviation: Array = field(init=False)

    def __call__(self, coordinates: Array, to_node: Callable[[Array], Array]) -> Array:
        unexplained = self.noise / self.share
        posterior = np.array(unexplained / 2)
        for _ in range(NODE_PRIOR_STEPS):
            prior = separable(coordinates**2 + posterior)
            posterior = 1 / (1 / unexplained + 1 / prior)
        self.deviation = to_node(np.sqrt(posterior) * self.rng.choice([-1, 1], posterior.shape))
        return self.noise / prior


def _is_absorbed(model: Model, index: int) -> bool:
    """Whether the solve for some factor already reaches all that the node could."""
    return any(
        model.ranks[m] ** 2 >= model.nodes[index].size for m in model.diagram.modes_of(index)
    )
