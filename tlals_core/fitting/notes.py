"""What to tell the user about the data and its fill."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tlals_core.fitting.holding_back import Gaps
from tlals_core.network.model import Model
from tlals_core.solver.parts.partitioned import Partitioned
from tlals_core.support.arrays import Array, Mask, Shape
from tlals_core.support.notes import Note

FAR = 0.5  # of the observed range
NO_GAIN = 0.95
CHOSEN_RANKS = Note.of(
    "chosen_ranks",
    "The ranks were chosen from the number of observed values. Higher ones may fit exact data "
    "better, and lower ones noisy data.",
)
NO_STRUCTURE = Note.of(
    "no_structure",
    "Held-back entries are predicted little or no better than by their mean: the entries are too "
    "few for a tensor of this shape, or have no structure that this diagram can use.",
)
_METHODS = {
    "smoothing": "the smoothing prior",
    "lags": "lags in time",
    "linear": "linear interpolation",
}


def on_gaps(gaps: Gaps, shape: Shape, names: Sequence[str], in_time: Collection[int]) -> list[Note]:
    """Where there is a time, only places that are gaps at all times get a note."""
    notes = []
    for kind, entries in zip(gaps.kinds, gaps.counts.sum(axis=1), strict=True):
        count = int(np.ceil(entries / np.prod([shape[mode] for mode in kind])))
        rest = [name for mode, name in enumerate(names) if mode not in kind]
        finding = (
            f"{count:,} position{'s' * (count > 1)} of {' × '.join(rest)} "
            f"{'are' if count > 1 else 'is'} never observed, so the fill there rests on other "
            "positions alone."
        )
        remedy = "If nothing belongs there, as on land at sea, skip leaves it empty."
        notes += [Note.of("never_observed", finding, remedy)] * bool(kind and {*in_time} <= {*kind})
    return notes


def on_wild_values(count: int) -> Note:
    finding = (
        f"{count:,} observed value{'s lie' if count > 1 else ' lies'} far from all that the rest "
        f"predicts. {'They are' if count > 1 else 'It is'} kept, but left out of the fit and of "
        "the expected error."
    )
    return Note.of("wild_values", finding)


def on_empty_slices(source: Partitioned, ordered: Sequence[bool] = ()) -> list[Note]:
    notes = []
    for mode in range(len(source.shape)):
        if empty := np.count_nonzero(~source.seen(mode)):
            is_tied = ordered and ordered[mode]
            how = "from its neighbours" if is_tied else "with the average of its other slices"
            finding = f"Mode {mode + 1} has {empty} slice{'s' * bool(empty > 1)} with no observed"
            notes.append(Note.of("empty_slices", f"{finding} entry, filled {how}."))
    return notes


def on_model(source: Partitioned, model: Model, *, is_validated: bool) -> list[Note]:
    finding = (
        f"The model has more parameters ({model.parameter_count:,}) than there are observed "
        f"values ({source.count:,}), so a small residual says little about the filled ones."
    )
    is_loose = model.parameter_count > source.count and source.share < 1 and not is_validated
    return on_empty_slices(source) + [Note.of("large_model", finding)] * is_loose


def on_range(filled: Array, gaps: Mask, low: Array, high: Array) -> list[Note]:
    """`low` and `high` are the observed extremes: of all, or of each column."""
    with np.errstate(over="ignore", invalid="ignore"):
        margin = np.where(low < high, FAR * (np.asarray(high, float) - low), np.inf)
        is_far = gaps & ((filled < low - margin) | (filled > high + margin))
    if not is_far.any():
        return []
    finding = (
        f"{np.count_nonzero(is_far):,} of the filled values lie far outside the observed range, "
        f"between {filled[is_far].min():.4g} and {filled[is_far].max():.4g}."
    )
    return [Note.of("far_fills", finding, "Check them, or set bounds.")]


def origin(sources: Mapping[str, float], model: Model) -> str:
    """Which methods made the fill, and so what the model is."""
    if sources["network"] == 1:
        kind, count = model.diagram.kind, model.parameter_count
        name = "the" if kind == "Network" else f"the {kind}"
        return f"The fill comes from {name} network alone, which has {count:,} parameters."
    used = sorted((name for name in sources if sources[name]), key=lambda name: -sources[name])
    *first, last = (f"{sources[n]:.0%} from {_METHODS.get(n, f'the {n}')}" for n in used)
    shares = f"{', '.join(first)} and {last}" if first else last.replace("100%", "wholly")
    unused = "" if sources["network"] else ", and none from the network"
    return (
        f"The fill comes {shares}{unused}, so the model is only a decomposition of the finished "
        "fill."
    )


def verdict(expected: float, baselines: Mapping[str, float], against_mean: float) -> str:
    """`against_mean` is the error over the mean's, with every column counting alike."""
    errors = figures(expected, baselines)
    if expected > min(baselines.values()) / NO_GAIN:
        return f"This diagram predicts held-back values worse than a simple fill does. {errors}"
    if against_mean > NO_GAIN:
        return (
            "The data shows no structure that helps to predict these gaps, so the fills are "
            f"little or no better than the mean. {errors}"
        )
    return errors


def figures(expected: float, baselines: Mapping[str, float]) -> str:
    """A table puts each column's own in place of this sentence."""
    names = {"mean": "the mean", "linear": "linear interpolation"}
    others = " and ".join(f"{rounded(e)} for {names[name]}" for name, e in baselines.items())
    return f"The expected error in the gaps is {rounded(expected)}, against {others}."


def rounded(error: float) -> str:
    return f"{float(f'{error:.3g}'):,g}"
