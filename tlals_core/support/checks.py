"""Checks on plain arguments, with messages that name the argument."""

import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real

from tlals_core.support.errors import InputError


def whole_number(
    value: object, what: str, low: int, high: float = math.inf, error: type[InputError] = InputError
) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
        raise error(f"{what} must be a whole number {span}, not {reprlib.repr(value)}.")
    return int(value)


def real_number(value: object, what: str, low: float, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} must be a number {span}, not {reprlib.repr(value)}.")
    return float(value)


def one_of(value: object, what: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {reprlib.repr(value)}.")
    return value
