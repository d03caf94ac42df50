"""`complete` given nothing but real data, beside the mean, linear interpolation and TensorLy."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.io import loadmat
from scipy.stats import norm
from tensorly import datasets

from benchmarks.peers import masked_tucker
from benchmarks.report import table, timed
from tlals_app.data.source import SAMPLE_FOLDER
from tlals_core import complete, complete_entries
from tlals_core.fitting.baselines import interpolated
from tlals_core.support.arrays import Array, Mask

PEER_RANKS = (3, 10)
LEVEL = 0.9

# (name, values with NaN where nothing was measured, what to hide)
Case = tuple[str, Array, Mask]


def gaps(metro: Path | None) -> None:
    headings = ["data", "hidden", "the mean", "linear", "TensorLy", "TLALS", "its expected error"]
    headings += ["from the network", "in the 90% interval", "its score", "seconds"]
    title = "Real arrays with no argument but the data: RMSE"
    table(title, [*headings, "time over TensorLy's"], (_row(*case) for case in _cases(metro)))


def containers(metro: Path | None) -> None:
    rows = (_in_containers(*case) for case in _cases(metro))
    table("The same in other containers: RMSE", ["data", "hidden", "a list", "Dask"], rows)


def _cases(metro: Path | None) -> list[Case]:
    return [*_packaged(), *(_metro(metro) if metro else ())]


def _packaged() -> Iterator[Case]:
    rng = np.random.default_rng(1)
    kinetic, cube = datasets.load_kinetic(), datasets.load_indian_pines().tensor[-80:, -80:] * 1.0
    weather = pd.read_csv(SAMPLE_FOLDER / "airport-weather.csv").filter(regex="temp|dew").to_numpy()
    clouds = ndimage.gaussian_filter(rng.standard_normal(cube.shape), (4, 4, 8))
    outages = np.repeat(rng.random((len(weather) // 12, weather.shape[1])) < 0.2, 12, axis=0)
    serology = datasets.load_covid19_serology().tensor
    measured = np.where(kinetic.missing_values_position, np.nan, kinetic.tensor)
    yield "Serology | 30% of entries", serology, rng.random(serology.shape) < 0.3
    yield "Kinetic | 50% of entries", measured, rng.random(measured.shape) < 0.5
    yield "Indian Pines | 90% of entries", cube, rng.random(cube.shape) < 0.9
    yield "Indian Pines | 30% of columns", cube, rng.random((1, *cube.shape[1:])) < 0.3
    yield "Indian Pines | 25%, in blobs", cube, clouds > np.quantile(clouds, 0.75)
    yield "Airport temperatures | 20% of half-days", weather, outages


def _metro(path: Path) -> Iterator[Case]:
    """The masks are drawn as for the published results, and as there a count of 0 is a gap."""
    flows = np.swapaxes(loadmat(path)["tensor"], 1, 2)
    flows = np.where(flows > 0, flows, np.nan)
    stations, _, days = flows.shape
    for unit, shape, shares in (
        ("entries", flows.shape, (0.3, 0.7, 0.9)),
        ("days", (stations, 1, days), (0.3, 0.7)),
    ):
        lots = np.random.RandomState(1000).random_sample(shape)
        yield from ((f"Metro | {share:.0%} of {unit}", flows, lots < share) for share in shares)


def _row(name: str, values: Array, hide: Mask) -> list[str]:
    """Each peer gets the axis or the rank that turns out best; only that run is timed."""
    hidden = hide & ~np.isnan(values)
    given = np.where(hidden, np.nan, values)
    missing, mean = np.isnan(given), float(np.nanmean(given))

    def rmse(filled: Array | float) -> float:
        return float(np.sqrt(np.mean((filled - values)[hidden] ** 2)))

    def tensorly(rank: int) -> tuple[float, float]:
        ranks = [min(rank, size, given.size // size) for size in given.shape]
        filled, seconds = timed(masked_tucker, given - mean, missing, ranks)
        return rmse(filled + mean), seconds

    linear = min(rmse(interpolated(given, ~missing, mode)) for mode in range(given.ndim))
    theirs, peer_seconds = min(map(tensorly, PEER_RANKS))
    result, seconds = timed(complete, given)
    errors = rmse(mean), linear, theirs, rmse(result.tensor), result.expected_error
    ends, right = [end[hidden] for end in result.interval(LEVEL)], values[hidden]
    even = norm.ppf((1 + LEVEL) / 2) * (result.expected_error or 0) * np.array([[-1], [1]])
    score = _interval_score(ends, right) / _interval_score(result.tensor[hidden] + even, right)
    return [
        name,
        *(f"{error:.4g}" for error in errors),
        f"{result.sources['network']:.0%}",
        f"{np.mean((ends[0] <= right) & (right <= ends[1])):.0%}",
        f"{score:.2f}",
        f"{seconds:.1f}",
        f"{seconds / peer_seconds:.1f}×",
    ]


def _interval_score(ends: Iterable[Array], right: Array) -> float:
    """Gneiting and Raftery (2007): the width, and a penalty for lying outside."""
    low, high = ends
    outside = np.abs(right - np.clip(right, low, high))
    return float(np.mean(high - low) + 2 * np.mean(outside) / (1 - LEVEL))


def _in_containers(name: str, values: Array, hide: Mask) -> list[str]:
    hidden = hide & ~np.isnan(values)
    given = np.where(hidden, np.nan, values)
    seen = ~np.isnan(given)
    listed = complete_entries(np.argwhere(seen), given[seen], given.shape).model.to_tensor()
    blocks = complete(da.from_array(given, [-(-size // 2) for size in given.shape])).tensor
    return [name, *(f"{np.sqrt(np.mean((f - values)[hidden] ** 2)):.4g}" for f in (listed, blocks))]
