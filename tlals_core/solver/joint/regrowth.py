"""A given diagram, grown from an outer product one bond direction at a time."""

import math

import numpy as np

from tlals_core.diagram import Diagram
from tlals_core.network.building import enlarged, times
from tlals_core.network.model import Model, with_factor
from tlals_core.solver.joint.descent import Descent, descend
from tlals_core.solver.joint.extension import extended
from tlals_core.solver.joint.growth import outer_product, widened, with_term
from tlals_core.solver.joint.sample import Meter, Sample
from tlals_core.solver.joint.tensors import Network, Tensor, weighed
from tlals_core.solver.observed import Observed

MOST_ENTRIES = 1000
MOST_DIRECTIONS = 60
MOST_WORK = 1.2e10
ATTEMPTS = 8
SAME_LEVEL = 1.03
LITTLE_LEFT, RECOVERED, EXACT = 0.05, 1e-6, 1e-8  # of the mean square
CLEAR_PROMISE = 4.0


class Regrowth:
    """Labels are the modes, the bonds, and then a bond to each factor that is a tensor apart."""

    def __init__(self, diagram: Diagram, observed: Observed, rng: np.random.Generator) -> None:
        self._diagram, self._observed, self._rng = diagram, observed, rng
        self._sample = Sample.of(observed, rng, Meter())
        order, shape = len(diagram.legs), self._sample.shape
        self._sizes = {order + at: bond.size for at, bond in enumerate(diagram.bonds)}
        self._legs, apart = list(range(order)), []
        for mode, leg in enumerate(diagram.legs):
            rest = math.prod(diagram.node_shape(leg.node)) // leg.rank
            is_thin = shape[mode] * rest > 2 * leg.rank * (shape[mode] + rest)
            if is_thin or len(diagram.modes_of(leg.node)) > 1:
                self._legs[mode] = label = order + len(self._sizes)
                self._sizes[label] = leg.rank
                apart.append((mode, label))
        self._labels = [
            (
                *(self._legs[mode] for mode in diagram.modes_of(node)),
                *(order + bond for bond in diagram.bonds_of(node)),
            )
            for node in range(len(diagram.nodes))
        ] + apart

    @property
    def is_affordable(self) -> bool:
        sizes = self._sizes | dict(enumerate(self._sample.shape))
        entries = sum(math.prod(sizes[label] for label in own) for own in self._labels)
        return (
            entries <= min(MOST_ENTRIES, len(self._sample) / 2)
            and sum(self._sizes.values()) <= MOST_DIRECTIONS
            and self._diagram.clipped_to(self._sample.shape) == self._diagram
        )

    def best(self, residual: float) -> Model:
        """Of a few attempts. Fits that keep ending at one level are taken not to be trapped."""
        levels, fits = [residual**2], list[Descent]()
        while len(fits) < ATTEMPTS and self._sample.meter.work < MOST_WORK:
            fits.append(fit := self._attempt(is_first=not fits))
            levels.append(fit.noise)
            alike = sum(level < SAME_LEVEL * min(levels) for level in levels)
            if fit.noise < RECOVERED or alike >= (2 if min(levels) < LITTLE_LEFT else 4):
                break
        return self._model(min(fits, key=lambda fit: fit.noise).network)

    def _attempt(self, is_first: bool) -> Descent:
        sample, rng, order = self._sample, self._rng, len(self._legs)
        fit, whim = outer_product(sample, rng), 0.0 if is_first else 0.5
        tensors = []
        for own in self._labels:
            array = fit.network.tensors[own[0]].array if own[0] < order else np.ones(1)
            tensors.append(Tensor(own, array.reshape(-1, *[1] * (len(own) - 1))))
        network = Network(order, tensors)
        while fit.noise > EXACT and (
            narrow := [n for n, size in self._sizes.items() if network.sizes[n] < size]
        ):
            left = sample.with_values(fit.misfits)
            pairs = [label for label in narrow if len(network.ends[label]) == 2]
            options = [widened(network, label, left, rng) for label in pairs]
            options = [option for option in options if option.promise > CLEAR_PROMISE]
            options.sort(key=lambda one: one.promise * math.exp(whim * rng.standard_normal()))
            wider = options[-1].network if options else with_term(network, narrow, left, rng)
            fit = descend(wider, sample, 12, 1e-2)
            network = fit.network
        return descend(network, sample, 60, 1e-3)

    def _model(self, network: Network) -> Model:
        diagram, count = self._diagram, len(self._diagram.nodes)
        tensors = weighed(network)[0].tensors
        nodes = [tensor.array for tensor in tensors[:count]]
        factors = [np.eye(size) for size in self._sample.shape]
        for tensor in tensors[count:]:
            factors[tensor.labels[0]] = tensor.array
        reached = diagram.with_ranks([factor.shape[1] for factor in factors])
        bonds = range(len(factors), len(factors) + len(diagram.bonds))
        model = Model(reached.with_bond_sizes([network.sizes[n] for n in bonds]), factors, nodes)
        for mode, leg in enumerate(diagram.legs):
            if self._legs[mode] == mode:
                slices = tensors[leg.node].matrix([mode])
                basis = np.linalg.svd(slices, full_matrices=False)[0][:, : leg.rank]
            else:
                basis = np.linalg.qr(factors[mode])[0]
            model = with_factor(model, mode, basis, basis.T @ factors[mode])
        model = enlarged(model, diagram.with_ranks(model.ranks), self._rng)
        return extended(times(model, self._sample.scale), self._sample.slices, self._observed)
