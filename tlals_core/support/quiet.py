"""Ignoring a library's warnings, in a way that is safe for threads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast


@contextmanager
def ignoring_warnings(*, message: str = "", module: str = "") -> Iterator[None]:
    """The patterns are those of `warnings.filterwarnings`. Keep them narrow: all threads see them.

    `warnings.catch_warnings` swaps the whole list of filters, and overlapping threads restore the
    wrong one. Adding one entry and removing one entry comes out right in any order.
    """
    entry = ("ignore", re.compile(message), Warning, re.compile(module), 0)
    filters = cast(list[object], warnings.filters)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # Someone reset the filters meanwhile.
            filters.remove(entry)
