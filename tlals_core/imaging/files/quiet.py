"""Keeping the codecs' remarks about odd files away from the user."""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

_IGNORE_PILLOW = ("ignore", None, Warning, re.compile(r"PIL\."), 0)
_LOGGERS = ("tifffile", "imagecodecs")


@contextmanager
def quiet_codecs() -> Iterator[None]:
    """Silence warnings and log lines from the codecs for the length of the block."""
    thread = threading.get_ident()

    def from_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    # `warnings.catch_warnings` swaps the whole list, and overlapping threads restore the wrong
    # one. Adding one entry and removing one entry comes out right in any order.
    filters = cast(list[object], warnings.filters)
    filters.insert(0, _IGNORE_PILLOW)
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(from_another_thread)
    try:
        yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(from_another_thread)
        with suppress(ValueError):  # Someone reset the filters meanwhile.
            filters.remove(_IGNORE_PILLOW)


def one_line(error: Exception) -> str:
    """A codec's own account of a failure, fit to quote inside a sentence."""
    return " ".join(str(error).split()).rstrip(".")[:120] or type(error).__name__
