"""Splitting the observed entries into those to fit and those to judge a fit by."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tlals_core.fitting.estimate import Estimate
from tlals_core.fitting.lookalikes import HELD_SHARE, GapKind, Lookalikes, gap_kinds
from tlals_core.fitting.problem import Labels, Problem
from tlals_core.fitting.units import Units
from tlals_core.solver.observed import Observed
from tlals_core.solver.partitions import Partitions
from tlals_core.solver.parts.block import Block
from tlals_core.solver.parts.blocks import Blocks
from tlals_core.solver.parts.entries import Entries
from tlals_core.solver.parts.hashing import hashed
from tlals_core.solver.parts.partitioned import Part, Partitioned
from tlals_core.support.arrays import Array, Mask, Shape
from tlals_core.support.checks import real_number
from tlals_core.support.errors import InputError

MOST_FOLDS = 5
ENTRIES_IN_FOLDS = 250_000  # a small array affords several folds, and needs them
ENOUGH_HELD, ENOUGH_IN_COLUMN = 4000, 300  # scattered entries, in all folds together
MOST_HELD = 200_000  # entries, which come to the caller's machine


@dataclass(frozen=True, eq=False)
class Gaps:
    """Each kind of gap as the modes that it spans, and its number of entries in each column."""

    kinds: Sequence[Shape]
    counts: Array


@dataclass(frozen=True, eq=False)
class Fold:
    """`entries` lists what is held back, in `units`, and `kinds` the gaps that each stands for.

    `pairs` has each part twice, with the fitted and with the held entries.
    """

    fitted: Partitioned
    pairs: Partitions
    entries: Entries
    kinds: Array
    units: Units

    def errors(self, estimate: Estimate) -> Array:
        content, at = estimate.content, self.entries.at
        found = self.pairs.total(lambda pair: [pair[1].flat(pair[1].predicted(content))])
        values = estimate.units.restored(np.concatenate(found).astype(float), at)
        return self.units.standard(values, at) - self.entries.values

    def error(self, estimate: Estimate) -> float:
        """Relative to the held values."""
        norm = float(np.linalg.norm(self.entries.values)) or 1.0
        return float(np.linalg.norm(self.errors(estimate))) / norm


@dataclass(frozen=True, eq=False)
class _Marked:
    """In each fold, an entry has the index of the kind that it stands in for, or -1."""

    part: Part
    kinds: Sequence[Shape]
    folds: Sequence[Array]
    gaps: Counter[tuple[Shape, int]]  # by kind and column

    def labels(self, fold: int) -> Array:
        return self.folds[fold] if fold < len(self.folds) else np.full((), -1)


def like_the_gaps(
    problem: Problem, rng: np.random.Generator, most: int = MOST_FOLDS
) -> tuple[list[Fold], Gaps]:
    """Each block holds back gaps like its own. A thin list holds back single entries."""
    source, columns, salt = problem.source, problem.units.mode, int(rng.integers(2**62))
    ordered, size = [at is not None for at in problem.positions], math.prod(source.shape)
    thinning = min(MOST_HELD / (HELD_SHARE * source.count), 1.0)
    enough = max(ENOUGH_HELD, ENOUGH_IN_COLUMN * len(problem.units.scale))
    needed = math.ceil(enough / (HELD_SHARE * source.count))

    def mark(part: Part) -> _Marked:
        if not isinstance(part, Block):
            # By the index alone, so that it is the same however the list is divided.
            is_held = hashed(part.at, salt) < np.uint64(thinning * HELD_SHARE * 2**64)
            gaps = _by_column(part, (), np.ones(len(part.values), bool), columns)
            return _Marked(part, [()], [is_held - np.int8(1)], gaps)
        kinds = gap_kinds(~part.observed.mask, part.wanted)
        own = np.random.default_rng([salt, *(side.start for side in part.box)])
        count = min(_fold_count(kinds, size, needed), most) if kinds else 0
        folds = Lookalikes(ordered, columns, own, thinning).folds(kinds, part.observed.mask, count)
        if (leaders := problem.labels.leaders) is not None:
            folds = [fold[..., leaders] for fold in folds]  # One would give the others away.
        gaps = sum((_by_column(part, k.modes, k.where, columns) for k in kinds), Counter())
        return _Marked(part, [kind.modes for kind in kinds], folds, gaps)

    return _split(problem, mark)


def as_asked(
    problem: Problem, holdout: float | Mask, rng: np.random.Generator
) -> tuple[list[Fold], Gaps]:
    """A share of an array's entries, or those of a mask: one fold, or none."""
    shape, held = problem.source.shape, holdout
    if isinstance(holdout, np.ndarray):
        if holdout.shape != shape or holdout.dtype != bool:
            raise InputError("holdout must be a share, or a boolean array of the tensor's shape.")
    elif real_number(holdout, "holdout", 0, 0.5):
        held = rng.random(shape, np.float32) < holdout
    else:
        return [], Gaps([], np.zeros((0, 1)))
    return _split(
        problem,
        lambda part: _Marked(part, [()], [np.asarray(held) - np.int8(1)], Counter([((), 0)])),
    )


def split_array(
    values: Array, missing: Mask, holdout: float | Mask, rng: np.random.Generator
) -> tuple[Observed, Observed] | None:
    """`as_asked` for a bare array: the entries to fit and those held back, scaled alike."""
    given = Blocks.whole(Block.of(values, ~missing, missing))
    folds = as_asked(Problem.of(given, Labels.unnamed("array", values.ndim)), holdout, rng)[0]
    if not folds:
        return None
    fitted, held = folds[0].pairs.total(lambda pair: [part.observed for part in pair])
    return fitted, held


def _split(problem: Problem, mark: Callable[[Part], _Marked]) -> tuple[list[Fold], Gaps]:
    source, units = problem.source, problem.units
    marked = source.parts.map(mark)
    gaps, fold_counts = marked.total(lambda one: (one.gaps, [len(one.folds)]))
    kinds = sorted({kind for kind, _ in gaps}, key=lambda kind: (-len(kind), kind))
    counts = np.zeros((len(kinds), len(units.scale)))
    for (kind, column), count in gaps.items():
        counts[kinds.index(kind), column] = count
    folds = []
    for fold in range(max(fold_counts)):
        pairs = marked.map(_pair, fold)
        entries = Entries.joined(pairs.total(lambda pair: [pair[1].listed()]))
        if 0 < len(entries.values) < source.count:
            labels = np.concatenate(marked.total(partial(_held_kinds, fold=fold, kinds=kinds)))
            fitted = source.with_parts(pairs.map(lambda pair: pair[0]))
            folds.append(Fold(fitted, pairs, entries, labels, units))
    return folds, Gaps(kinds, counts)


def _pair(marked: _Marked, fold: int) -> tuple[Part, Part]:
    is_held = np.broadcast_to(marked.labels(fold) >= 0, marked.part.values.shape)
    return marked.part.only(~is_held), marked.part.only(is_held)


def _held_kinds(marked: _Marked, fold: int, kinds: Sequence[Shape]) -> list[Array]:
    labels = marked.part.flat(marked.labels(fold))
    numbers = [kinds.index(kind) if kind in kinds else 0 for kind in marked.kinds]
    return [np.array(numbers, int)[labels[labels >= 0]]]


def _by_column(
    part: Part, kind: Shape, where: Mask, columns: int | None
) -> Counter[tuple[Shape, int]]:
    if columns is None:
        return Counter({(kind, 0): int(np.count_nonzero(where))})
    counts = np.bincount(np.broadcast_to(part.at[columns], where.shape)[where])
    return Counter({(kind, column): count for column, count in enumerate(counts.tolist())})


def _fold_count(kinds: Sequence[GapKind], size: int, needed: int) -> int:
    """A gap that spans whole modes is one sample, however many entries it has."""
    main = max(kinds, key=lambda kind: kind.count)
    affordable = ENTRIES_IN_FOLDS * (2 if main.modes else 1) // size
    if not main.modes:
        affordable = min(affordable, needed)
    are_slices = len(main.modes) == main.where.ndim - 1 > 0
    return min(max(affordable, 2 if are_slices else 1), MOST_FOLDS)
