"""`suggest_diagram`: sets up the search for an array or for either image layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tlals_core.diagram import PRESETS, Diagram
from tlals_core.diagram.sizing import shrunk_to
from tlals_core.fitting.holding_back import split_array
from tlals_core.fitting.request import choose_diagram
from tlals_core.imaging.gaps import lookalike_gaps
from tlals_core.imaging.inpainting import LAYOUTS
from tlals_core.imaging.levels import Levels
from tlals_core.imaging.patches.recipe import EFFORTS, recipe_for
from tlals_core.imaging.reshape import Reshape, preset_budget
from tlals_core.imaging.reshape_fit import RESHAPE_DEFAULTS, STARTS, pace_for
from tlals_core.search.climb import Climb, Judge
from tlals_core.search.image_networks import block_networks
from tlals_core.search.patch_judge import PatchJudge
from tlals_core.search.reading import read
from tlals_core.search.tally import Suggestion, Tally
from tlals_core.search.tensor_judge import TensorJudge
from tlals_core.solver.cost import affordable_cost, estimate_cost
from tlals_core.solver.observed import Observed
from tlals_core.support.array_checks import gaps
from tlals_core.support.checks import one_of, real_number, whole_number
from tlals_core.support.errors import InputError
from tlals_core.support.seeds import random_numbers
from tlals_core.support.threads import single_threaded_blas

HELD_SHARE = 0.08
PRESETS_SHARE = 0.2  # of the time, for an array
_TOO_FEW = "Too few values are observed to hold some back and judge diagrams by them."


@dataclass(frozen=True)
class _Problem:
    judge: Judge
    presets: list[Diagram]
    variants: list[Diagram]
    budget: float
    to_read: tuple[Observed, Observed] | None = None  # the entries to fit, and those held back


def suggest_diagram(
    data: ArrayLike,
    missing: ArrayLike | None = None,
    *,
    layout: str | None = None,
    shape: Sequence[int] | str | None = None,
    start: str = "smooth",
    effort: str = "balanced",
    seconds: float = 30.0,
    max_parameters: int | None = None,
    seed: int | None = 0,
    callback: Callable[[Suggestion], object] | None = None,
) -> Suggestion:
    """Search topology, mode order, bond sizes and ranks for the diagram that predicts best.

    Candidates are scored on observed values held back from their fit. For an array of four to ten
    modes, the network is first read from the data, and the search ends as soon as it is sure. How
    many are tried depends on the machine, so the answer can differ between runs.

    Parameters
    ----------
    data, missing
        As for `complete`, or for `inpaint` if a layout is given.
    layout : {None, "reshape", "patches"}
        None searches for `complete`; the others for `inpaint`, with its `shape` and `start`
        or its `effort`.
    seconds : float
        The time budget. Iterations under way when it ends are finished.
    max_parameters : int, optional
        Default: the number of observed values, or of values in a group of patches. In the
        reshape layout it is at least 1.5 times what the presets have.
    callback : callable, optional
        Gets the `Suggestion` so far, with its `front`, after each candidate. Returning True stops
        the search.
    """
    real_number(seconds, "seconds", 0.001, 1e6)
    if max_parameters is not None:
        whole_number(max_parameters, "max_parameters", 1)
    if shape is not None and layout != "reshape":
        raise InputError("shape applies only to the reshape layout.")
    rng = random_numbers(seed)
    with single_threaded_blas():
        if layout is None:
            problem = _for_array(data, missing, max_parameters, rng)
        elif one_of(layout, "layout", LAYOUTS) == "reshape":
            problem = _for_reshape(Levels.of(data, missing), shape, start, max_parameters, rng)
        else:
            one_of(effort, "effort", EFFORTS)
            problem = _for_patches(Levels.of(data, missing), effort, max_parameters, rng)
        judge, budget = problem.judge, problem.budget
        presets = [shrunk_to(diagram, judge.shape, budget) for diagram in problem.presets]
        if presets[0].parameter_count(judge.shape) > budget:
            fewest = presets[0].parameter_count(judge.shape)
            raise InputError(f"Even the smallest diagram has {fewest} parameters, over {budget}.")
        tally = Tally(judge.shape, seconds, callback)
        climb = Climb(judge, tally, budget, rng)
        climb.try_presets(presets, PRESETS_SHARE if problem.to_read else 1.0)
        if not (problem.to_read and read(*problem.to_read, tally, budget, rng)):
            climb.go_on(problem.variants)
        return tally.suggestion()


def _for_array(
    data: ArrayLike, missing: ArrayLike | None, budget: int | None, rng: np.random.Generator
) -> _Problem:
    values, mask = gaps(data, missing)
    count = int(np.count_nonzero(~mask))
    presets = [choose_diagram(kind, None, mask.shape, count) for kind in PRESETS]
    judge = _tensor_judge(split_array(values, mask, HELD_SHARE, rng), presets, ridge=1.0)
    return _Problem(judge, presets, [], budget or count, (judge.observed, judge.held_out))


def _for_reshape(
    levels: Levels,
    shape: Sequence[int] | str | None,
    start: str,
    budget: int | None,
    rng: np.random.Generator,
) -> _Problem:
    layout = Reshape.of(levels.pixels.shape, shape)
    known = Observed(layout.to_tensor(levels.working()), layout.to_tensor(~levels.missing))
    held = layout.to_tensor(lookalike_gaps(levels.missing, HELD_SHARE, rng))
    usual = {kind: preset_budget(kind, levels.missing) for kind in ("tucker", "tt", "tr")}
    presets = [layout.preset(kind, size) for kind, size in usual.items()]
    split = split_array(known.values, ~known.mask, held, rng)
    judge = _tensor_judge(split, presets, RESHAPE_DEFAULTS["ridge"])
    if one_of(start, "start", STARTS) == "smooth":
        judge.guess = layout.smooth_guess(judge.observed.values, ~judge.observed.mask)
    budget = budget or max(known.count, round(1.5 * max(usual.values())))
    judge.pace, judge.is_cold = pace_for(levels.missing), start == "paper"
    variants = [] if judge.is_cold else list(block_networks(layout, budget))
    variants += [layout.preset(kind, budget) for kind in PRESETS]
    return _Problem(judge, presets, variants, budget)


def _for_patches(
    levels: Levels, effort: str, budget: int | None, rng: np.random.Generator
) -> _Problem:
    recipe = recipe_for(levels.missing, effort)
    held = lookalike_gaps(levels.missing, HELD_SHARE, rng)
    if not held.any() or (held | levels.missing).all():
        raise InputError(_TOO_FEW)
    judge = PatchJudge(levels.working(), levels.missing, held, recipe)
    presets = [recipe.diagram(kind) for kind in (None, *PRESETS)]
    return _Problem(judge, presets, [], budget or int(np.prod(recipe.shape)))


def _tensor_judge(
    split: tuple[Observed, Observed] | None, presets: list[Diagram], ridge: float
) -> TensorJudge:
    if split is None:
        raise InputError(_TOO_FEW)
    observed, held_out = split
    shape = observed.mask.shape
    costs = [affordable_cost(presets[0], shape, observed.count)]
    costs += [estimate_cost(diagram, shape, observed.count) for diagram in presets[1:]]
    max_work = max(2.0 * max(cost.work for cost in costs), 1e9)
    return TensorJudge(observed, held_out, None, ridge, max_work, shape)
