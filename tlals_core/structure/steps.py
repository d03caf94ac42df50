"""The steps from one fitted network to a better one, judged by fit and size together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tlals_core.solver.joint.descent import Descent, descend
from tlals_core.solver.joint.equations import Equations, vector_of
from tlals_core.solver.joint.growth import (
    STARTS,
    Widening,
    joined,
    outer_product,
    widened,
    with_term,
)
from tlals_core.solver.joint.sample import Sample
from tlals_core.solver.joint.tensors import Network, weighed
from tlals_core.structure.rewiring import Tidy, narrowed, narrowings, ranked, regroupings, tidied

EXACT = 1e-8  # a mean square misfit; below it only size counts
CHANCE = 3.0  # the most noise that an unknown is taken to fit
MOST_ENTRIES = 1600
WIDENINGS_TRIED = 3
WANDERING = 0.25  # of the mean square: with more left, the fit says little of the true bonds
CLEAR_GAIN = 15.0  # in score
TIDYING = 3e5  # in multiply-adds, for each tensor


@dataclass(frozen=True, eq=False)
class Fit:
    tidy: Tidy
    misfits: Sample
    noise: float
    score: float  # like Akaike's criterion: the lower, the better

    @property
    def network(self) -> Network:
        return self.tidy.network


@dataclass(frozen=True, eq=False)
class Steps:
    sample: Sample
    rng: np.random.Generator
    is_hasty: bool = False  # takes the first bond that helps

    def first(self, starts: int = STARTS) -> Fit:
        return self._judged(self._tidied(outer_product(self.sample, self.rng, starts).network, 0))

    def grown(self, fit: Fit, whim: float) -> Fit | None:
        """With the new or wider bond that gains most for its unknowns, if any can be afforded.

        While much is left to explain, a wrong bond is likely and costly, so several are fitted.
        `whim` shuffles the order in which they are tried.
        """

        def merit(found: Fit) -> float:
            return (fit.score - found.score) / math.sqrt(max(found.tidy.freedom - freedom, 5))

        tried, freedom = [], fit.tidy.freedom
        for count, network in enumerate(self._wider(fit, whim), 1):
            if network.entries <= min(MOST_ENTRIES, 0.7 * len(self.sample)):
                tried.append(self.settled(network, 25, 5e-3, leniency=0.3))
            clear = [found for found in tried if found.score < fit.score - CLEAR_GAIN]
            if clear and (count >= WIDENINGS_TRIED or fit.noise < WANDERING or self.is_hasty):
                return max(clear, key=merit)
        larger = [found for found in tried if found.network.entries > fit.network.entries]
        return max(clear or larger, key=merit, default=None)

    def with_another_term(self, fit: Fit) -> Fit | None:
        """As in CP: all tensors share one bond."""
        network, label = joined(fit.network, range(fit.network.order))
        network = with_term(network, [label], fit.misfits, self.rng)
        if network.entries > min(MOST_ENTRIES, 0.7 * len(self.sample)):
            return None
        return self._as_terms(network)

    def with_fewer_terms(self, fit: Fit) -> Fit | None:
        """Without the weakest outer product, if that is better."""
        tensors = fit.network.tensors
        norms = np.prod([np.linalg.norm(tensor.array, axis=0) for tensor in tensors], axis=0)
        if np.size(norms) < 3:
            return None
        arrays = (np.delete(tensor.array, np.argmin(norms), axis=1) for tensor in tensors)
        found = self._as_terms(fit.network.with_arrays(arrays))
        return found if found.score < fit.score else None

    def simplified(self, fit: Fit, *, is_thorough: bool) -> Fit | None:
        """A smaller network that is better. Only a thorough look refits one that begins worse."""
        floor = self._floor(fit.noise)
        options = [self._tidied(network, floor) for network in regroupings(fit.tidy, floor)]
        options = [tidy for tidy in options if self._size(tidy) < self._size(fit.tidy)]
        options = sorted(options, key=self._size)[: 6 if is_thorough else 2]
        narrower = list(narrowings(fit.tidy))[: None if is_thorough else 2]
        options += [self._tidied(network, floor) for network in narrower]
        for tidy in {tidy.outline: tidy for tidy in options}.values():
            bar = math.exp((fit.score - self._size(tidy)) / len(self.sample))
            if is_thorough or self._judged(tidy).noise < 1.15 * bar:
                found = self.settled(tidy.network, 30 if is_thorough else 8, 1e-3, bar)
                if found.score < fit.score - 1 and self._size(found.tidy) < self._size(fit.tidy):
                    return found
        return None

    def pruned(self, fit: Fit) -> Fit:
        """With the bonds of one tensor halved, so that they can grow back another way."""
        network = fit.network
        widths = np.array([tensor.array[0].size for tensor in network.tensors], float)
        labels = network.tensors[self.rng.choice(len(widths), p=widths / widths.sum())].labels
        sizes = {n: max(network.sizes[n] // 2, 1) for n in labels if n >= network.order}
        return self.settled(self._tidied(narrowed(network, sizes), 0).network, 10, 5e-3)

    def settled(
        self, network: Network, steps: int, gain: float, bar: float = np.inf, leniency: float = 1.0
    ) -> Fit:
        """Fitted, rid of what then proves spare, and fitted again."""
        for _ in range(2):
            found = descend(network, self.sample, steps, gain, bar)
            tidy = self._tidied(found.network, leniency * self._floor(found.noise))
            if tidy.network.entries == network.entries:
                break
            network = tidy.network
        return self._judged(tidy)

    def _wider(self, fit: Fit, whim: float) -> Iterator[Network]:
        pairs = combinations(range(len(fit.network.tensors)), 2)
        options = [widened(*joined(fit.network, pair), fit.misfits, self.rng) for pair in pairs]
        options.sort(key=lambda one: -one.promise * math.exp(whim * self.rng.standard_normal()))
        yield from (one.network for one in options[:WIDENINGS_TRIED] if one.gain > 0)
        yield with_term(*_spanned(fit.network, options), fit.misfits, self.rng)

    def _as_terms(self, network: Network) -> Fit:
        found = descend(network, self.sample, 25, 2e-3)
        return self._judged(ranked(weighed(found.network)[0], {}, self._floor(found.noise)))

    def _tidied(self, network: Network, floor: float) -> Tidy:
        self.sample.meter.add(TIDYING * len(network.tensors))
        return tidied(network, floor)

    def _judged(self, tidy: Tidy) -> Fit:
        misfits = Equations(tidy.network, self.sample).misfits(vector_of(tidy.network))
        noise = max(Descent(tidy.network, misfits).noise, EXACT)
        score = len(self.sample) * math.log(noise) + self._size(tidy)
        return Fit(tidy, self.sample.with_values(misfits), noise, score)

    def _floor(self, noise: float) -> float:
        return CHANCE * max(noise, EXACT) / len(self.sample)

    def _size(self, tidy: Tidy) -> float:
        count = len(self.sample)
        return 2 * tidy.freedom * count / max(count - tidy.freedom, 1) + tidy.parameters


def _spanned(network: Network, options: Sequence[Widening]) -> tuple[Network, list[int]]:
    """A tree of bonds that reaches every tensor: those there are, and then the most promising."""
    parts, labels = list(range(len(network.tensors))), []
    for first, second in [*network.ends.values(), *(one.ends for one in options)]:
        if parts[first] != parts[second]:
            parts = [parts[first] if part == parts[second] else part for part in parts]
            network, label = joined(network, (first, second))
            labels.append(label)
    return network, labels
