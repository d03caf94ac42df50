"""A fit with no tuning: try the candidates on held-back entries, blend the best, refit on all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tlals_core.data import networks
from tlals_core.data.candidates import MEAN, NETWORK, PRIOR, Candidates, priors
from tlals_core.data.lookalikes import GapKind, Lookalikes
from tlals_core.data.ordering import ordered_positions
from tlals_core.data.scores import Groups, Scores
from tlals_core.data.units import Units
from tlals_core.diagram import Diagram
from tlals_core.network.model import Model
from tlals_core.solver.loop import Options
from tlals_core.solver.observed import Observed
from tlals_core.solver.progress import StopReason
from tlals_core.support.arrays import Array

MOST_FOLDS = 5
ENTRIES_IN_FOLDS = 250_000  # a small array affords several folds, and needs them
STEPS_IN_FOLD, STEPS_IN_REFIT = 62, 38  # typical, for the progress bar

# (the standardised fill, residual, held-back error, fraction done) -> whether to stop
Watcher = Callable[[Array, float, float | None, float], object]


@dataclass(frozen=True, eq=False)
class Fit:
    """Standardised. `model` is None where `fill` is a blend, which only full ranks can hold."""

    fill: Array
    model: Model | None
    residuals: list[float]
    reason: StopReason
    scores: Scores | None = None
    errors: Array | None = None  # on the entries that `scores` is about
    baselines: Mapping[str, str] = field(default_factory=dict)  # their names in `scores`


class _StopRequestedError(Exception):
    pass


@dataclass(eq=False)
class _Monitor:
    """Passes each step on to the watcher, and keeps the fill to end with if it says stop."""

    watcher: Watcher
    planned: int
    held: Observed | None = None
    residuals: list[float] = field(default_factory=list)
    best: tuple[float, Array] | None = None

    def __call__(self, fill: Array, residual: float) -> None:
        self.residuals.append(residual)
        error = self.held.relative_error(fill) if self.held else None
        if self.best is None or (error is not None and error < self.best[0]):
            self.best = np.inf if error is None else error, fill.copy()
        if self.watcher(fill, residual, error, min(len(self.residuals) / self.planned, 0.99)):
            raise _StopRequestedError


def fit_automatically(
    known: Observed,
    kinds: Sequence[GapKind],
    units: Units,
    coordinates: Sequence[Array | None],
    choice: Diagram | str,
    options: Options,
    rng: np.random.Generator,
    watcher: Watcher,
) -> Fit:
    """`known` is standardised."""
    shape = known.mask.shape
    positions = [ordered_positions(known, mode, at) for mode, at in enumerate(coordinates)]
    ordered = [at is not None for at in positions]
    folds = Lookalikes(ordered, units.mode, rng).folds(kinds, known.mask, _fold_count(kinds))
    monitor = _Monitor(watcher, len(folds) * STEPS_IN_FOLD + STEPS_IN_REFIT)
    diagram = networks.to_fit_directly(choice, shape, known.count)
    candidates = Candidates(priors(kinds, positions), coordinates, diagram, options, rng, monitor)
    try:
        if folds:
            return _validated(known, Groups(kinds, units), folds, candidates, choice, monitor)
        fill, reason = candidates.on_all(known, [PRIOR])[PRIOR], StopReason.FINISHED
    except _StopRequestedError:
        assert monitor.best
        fill, reason = monitor.best[1], StopReason.STOPPED
    fill = np.where(known.mask, known.values, fill)
    if choice == "tucker":
        return Fit(fill, None, monitor.residuals, reason)
    model = networks.nearest(fill, diagram, options, rng, 0)
    return Fit(model.to_tensor(), model, monitor.residuals, reason)


def _fold_count(kinds: Sequence[GapKind]) -> int:
    """A gap that spans whole modes is one sample, however many entries it has."""
    main = max(kinds, key=lambda kind: kind.count)
    affordable = ENTRIES_IN_FOLDS * (2 if main.modes else 1) // main.where.size
    are_slices = len(main.modes) == main.where.ndim - 1 > 0
    return min(max(affordable, 2 if are_slices else 1), MOST_FOLDS)


def _validated(
    known: Observed,
    groups: Groups,
    folds: Sequence[Array],
    candidates: Candidates,
    choice: Diagram | str,
    monitor: _Monitor,
) -> Fit:
    tried = []
    for labels in folds:
        monitor.held = known.only(labels >= 0)
        judges = [known.only(labels == kind) for kind in np.unique(labels[labels >= 0])]
        tried.append(candidates.on_fold(known.only(known.mask & (labels < 0)), judges))

    def errors_of(fills: Sequence[Array]) -> Array:
        pairs = zip(fills, folds, strict=True)
        return np.concatenate([fill[at >= 0] - known.values[at >= 0] for fill, at in pairs])

    numbers = np.concatenate([groups.numbers(labels)[labels >= 0] for labels in folds])
    scores = Scores(groups, numbers, {n: errors_of([one[n] for one in tried]) for n in tried[-1]})
    lines = [name for name in scores.errors if name.startswith("linear")]
    baselines = {
        "mean": MEAN,
        "linear": min(lines, key=lambda n: scores.expected(scores.errors[n])),
    }
    weights, errors = scores.validated_blend(list(baselines.values()), folds)
    scores = scores.calibrated(errors, folds, tried)
    gap_labels = np.asarray(
        sum(k * kind.where.astype(np.int8) for k, kind in enumerate(groups.kinds))
    )

    def blend(fills: Mapping[str, Array], labels: Array) -> Array:
        held = labels >= 0
        mixed = groups.mixed(weights, fills, np.where(held, labels, gap_labels))
        return np.where(known.mask & ~held, known.values, mixed).astype(known.values.dtype)

    holder = None
    options, rng = candidates.options, candidates.rng
    if choice != "tucker" and list(weights) != [NETWORK]:
        # Another diagram gets the blend as its prior, unless it does better on its own.
        guesses = [blend(fills, labels) for fills, labels in zip(tried, folds, strict=True)]
        holder = networks.to_hold(choice, guesses[0], scores.standard(errors))
        held_by = [networks.nearest(guess, holder, options, rng) for guess in guesses]
        errors = errors_of([model.to_tensor() for model in held_by])
        alone = scores.errors.get(NETWORK)
        if alone is not None and scores.standard(alone) < scores.standard(errors):
            holder, errors, weights = None, alone, {NETWORK: np.ones(groups.gap_counts().size)}
    tried.clear()
    monitor.held = None
    fill = blend(candidates.on_all(known, weights), np.array(-1, np.int8))
    model = candidates.network if list(weights) == [NETWORK] else None
    if holder:
        model = networks.nearest(fill, holder, options, rng)
    leader = NETWORK if list(weights) == [NETWORK] else PRIOR
    residuals = candidates.residuals[leader]
    reason = candidates.reason if leader == NETWORK else None
    if reason is not StopReason.CONVERGED:
        is_cut_short = len(residuals) >= options.max_iterations
        reason = StopReason.MAX_ITERATIONS if is_cut_short else StopReason.FINISHED
    fill = model.to_tensor() if model else fill
    return Fit(fill, model, residuals, reason, scores, errors, baselines)
