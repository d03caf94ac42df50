"""A column's kind, told from its values, its name and its units."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tlals_core.data.columns.fields import Field, plain_label
from tlals_core.support.arrays import Array
from tlals_core.support.errors import InputError

MEASURED = ("number", "positive", "count", "category", "angle")
KINDS = (*MEASURED, "time", "subject", "label", "empty")
Kinds = Mapping[Any, str] | str

FEWEST_WHOLE = 8  # fewer may all be whole by chance
FEW_CODES, MOST_UNNAMED_CODES, MOST_CODES = 8, 20, 60
MOST_LEVELS = 5
_SAMPLE = 2000
_DIRECTION = (
    r"\w*direction|\w*richtung|direcci[oó]n|(wind|wave|wnd|w|mw|cur|current|flow|gust)?dir|drct"
    r"|[mv]?wd|wdf|ddvec|bearing|heading|hdg|azimuth|azi?|aspect|course|^cog|yaw|hue"
)
_NO_DIRECTION = r"std|sd|stdev|sigma|spread|err\w*|qc|flag|speed|sw|solar|irr\w*|radiation|ratio"
_TURNING = r"angle|phase|deg|degrees?|°|theta|phi|lon|long|longitude|orientation|rotation|rad|vane"
_DEGREES = re.compile(
    r"([°º]|deg(ree)?s?|grad)[ _.]?(true|t|n|e|mag|(from )?north|east)?|rad(ian)?s?", re.IGNORECASE
)
_CODES = (
    r"^(class|code|type|category|qc|flag)|(\w*class|classification|\w*code|\w*type|category|cat"
    r"|land ?(cover|use)|lulc|group|zone|flag|status|state|sex|gender|region|species|race|ethnicity"
    r"|origin|label|cluster|kind|qc|colou?r|occupation|crop|soil|treatment|brand|district)( \d+)?$"
)
_PERCENT = r"%|percent\w*|pct|rh|relh|humidity|spo 2|soc"
_SHARES = r"share|fraction|frac|proportion|prop|probability|prob"
_UNBOUNDED = r"change|growth|increase|return|inflation|gdp|absolute|specific|price|error"
_COUNTS = r"counts?|cnt|n|num|number|visits|visitors|cases|deaths|births|passengers|children"


def checked_kinds(kinds: Kinds | None, names: Sequence[str], own: Sequence[str]) -> dict[str, str]:
    """By the columns' own `names`. One word alone is for all of `own`, the measured ones."""
    if isinstance(kinds, str):
        kinds = dict.fromkeys(own, kinds)
    if kinds is not None and not isinstance(kinds, Mapping):
        raise InputError('kinds must map columns to kinds, as {"wind": "angle"} does.')
    found = {}
    for name, kind in (kinds or {}).items():
        if not isinstance(kind, str) or kind.strip().lower() not in KINDS:
            raise InputError(f"There is no kind {kind!r}, only {', '.join(KINDS)}.")
        found[own_name(str(name), names)] = kind.strip().lower()
    return found


def own_name(name: str, names: Sequence[str]) -> str:
    alike = [own for own in names if plain_label(own).casefold() == plain_label(name).casefold()]
    if name in names or alike:
        return name if name in names else alike[0]
    if not any(names):
        raise InputError(f"The array has no column {name!r}: give one kind for all of it.")
    shown = names if len(names) <= 20 else difflib.get_close_matches(name, names, 5, 0)
    there = "only" if len(names) <= 20 else "but there is"
    raise InputError(f"There is no column {name!r}, {there} {', '.join(shown)}.")


def kind_of(field: Field, *, is_column: bool) -> str:
    """Of numbers in the order of their times. A whole array is a count only by its name."""
    known = field.known
    if not known.size or field.kind:
        return field.kind if known.size and field.kind else "empty"
    if _is_angle(field):
        return "angle"
    is_whole = bool((known[:_SAMPLE] % 1 == 0).all()) and field.is_whole and known.max() < 2**53
    if is_whole and _is_category(field):
        return "category"
    if not is_whole and is_column and _has_levels(field):
        return "category"
    if known.min() < 0:
        return "number"
    is_count = field.mentions(_COUNTS) or (is_column and known.size >= FEWEST_WHOLE)
    return "count" if is_whole and is_count else "positive"


def full_turn(field: Field) -> float:
    """360, or 2π for radians."""
    if field.mentions("deg|degrees?|°") or field.units.lower().startswith(("deg", "°")):
        return 360.0
    is_small = np.abs(field.known).max() <= 6.3 and not field.is_whole
    return 2 * np.pi if is_small else 360.0


def _is_angle(field: Field) -> bool:
    known, turn = field.known, full_turn(field)
    low, high = known.min() / turn, known.max() / turn
    if low < -0.51 or high > (1.01 if low >= 0 else 0.51) or field.mentions(_NO_DIRECTION):
        return False
    has_units = bool(_DEGREES.fullmatch(field.units.strip()))
    if field.units and not has_units:
        return False
    if field.mentions(_DIRECTION):
        return bool(max(-low, high) > 0.12)  # Traffic has the directions 1 and 2.
    if field.mentions("[cfk]|temp\\w*"):
        return False
    if has_units or (field.mentions(_TURNING) and not field.mentions("rad")):
        return bool(high - low >= 0.9 or np.abs(np.diff(known)).max(initial=0) > 0.7 * turn)
    return bool(high - low >= 0.9) and _goes_round(known[:50_000] / turn, turn == 360)


def _goes_round(turns: Array, in_degrees: bool) -> bool:
    """Whether a series leaps from one end to the other, and hardly ever halfway."""
    steps = np.abs(np.diff(turns))
    is_leap, halfway = steps > 0.8, np.count_nonzero(np.abs(steps - 0.5) < 0.2)
    if len(np.unique(turns[:_SAMPLE])) < 8 or not is_leap.any() or np.median(steps) >= 0.1:
        return False
    if not np.ptp(turns[turns < turns.min() + 0.25]):  # A sensor that drops out always gives 0.
        return False
    # One leap is enough if, the short way round, it is a step like the others.
    if in_degrees and (1 - steps[is_leap]).max() <= 3 * np.quantile(steps[~is_leap], 0.9) < 0.2:
        return not halfway
    return bool(is_leap.sum() >= max(3, 2 * halfway))


def _is_category(field: Field) -> bool:
    """Named like codes, or a few values that recur, with room between them."""
    if len(np.unique(field.known[:_SAMPLE])) > MOST_CODES or field.mentions(_COUNTS):
        return False
    codes, counts = np.unique(field.known, return_counts=True)
    if field.mentions(_CODES):
        return bool(len(codes) <= min(MOST_CODES, 0.7 * counts.sum()))
    covered = len(codes) / (np.ptp(codes) + 1)
    if len(codes) <= FEW_CODES and counts.min() >= 2:
        has_room = covered <= 0.7 or (covered < 1 and counts.min() >= 5)
        return bool(len(codes) >= 2 and has_room and counts.sum() >= 5 * len(codes))
    recur = 4 * np.count_nonzero(counts == 1) <= len(codes) and counts.sum() >= 10 * len(codes)
    is_uneven = (
        len(np.unique(np.diff(codes))) > 2 and np.diff(codes).max() >= 3 * np.diff(codes).min()
    )
    is_like_codes = len(codes) <= MOST_UNNAMED_CODES and covered <= 0.3 and recur and is_uneven
    return bool(is_like_codes and not _moves_by_steps(field, codes))


def _has_levels(field: Field) -> bool:
    """A few settings that each recur, as doses of 0.5, 1 and 2.5, and not a coarse measurement."""
    if len(np.unique(field.known[:_SAMPLE])) > MOST_LEVELS:
        return False
    codes, counts = np.unique(field.known, return_counts=True)
    if not 3 <= len(codes) <= MOST_LEVELS or counts.min() < 8:
        return False
    return bool(np.diff(codes).max() > 1.5 * np.diff(codes).min())


def highest(field: Field) -> float:
    """100 for a percentage, 1 for a share, and 0 for depths and others that are never positive."""
    low, high = field.known.min(), field.known.max()
    is_partial = low >= 0 and not field.mentions(_UNBOUNDED)
    if is_partial and high <= 1 and field.mentions(f"{_SHARES}|{_PERCENT}") and high > 0.2:
        return 100.0 if field.mentions("%|percent\\w*|pct") or field.units == "%" else 1.0
    if is_partial and high <= 100 and (field.units.startswith("%") or field.mentions(_PERCENT)):
        return 100.0
    is_varied = len(np.unique(field.known[:_SAMPLE])) >= MOST_UNNAMED_CODES
    return 0.0 if high <= 0 and is_varied else np.inf


def have_an_order(field: Field, codes: Array) -> bool:
    """Doses of 10, 20 and 30 have one. Classes of land cover do not."""
    if len(codes) <= 2 or field.kind or field.mentions(_CODES):
        return len(codes) <= 2
    if not field.is_whole or len(codes) > 0.7 * (np.ptp(codes) + 1):
        return True
    return len(np.unique(np.diff(codes))) == 1 or _moves_by_steps(field, codes)


def _moves_by_steps(field: Field, codes: Array) -> bool:
    """From one value to one nearby, as a coarse measurement does."""
    moves = np.abs(np.diff(np.searchsorted(codes, field.known[:_SAMPLE])))
    return bool(
        len(codes) > 4 and moves.any() and moves[moves > 0].mean() < max(1.3, len(codes) / 5)
    )
