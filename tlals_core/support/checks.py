"""Checks on plain arguments, with messages that name the argument."""

import math
import reprlib
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral, Real
from typing import TypeVar

from tlals_core.support.errors import InputError

Number = TypeVar("Number", int, float)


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


def per_mode(value: Number | Sequence[Number], what: str, order: int) -> Sequence[Number]:
    values = list(value) if isinstance(value, Iterable) else [value] * order
    if len(values) != order:
        raise InputError(f"{what} has {len(values)} values, but the tensor has {order} modes.")
    return values
