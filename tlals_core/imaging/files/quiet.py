"""Keeping the codecs' remarks about odd files away from the user."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tlals_core.support.quiet import ignoring_warnings

_LOGGERS = ("tifffile", "imagecodecs")


@contextmanager
def quiet_codecs() -> Iterator[None]:
    """Silence warnings and log lines from the codecs for the length of the block."""
    thread = threading.get_ident()

    def from_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    for name in _LOGGERS:
        logging.getLogger(name).addFilter(from_another_thread)
    try:
        with ignoring_warnings(module=r"PIL\."):
            yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(from_another_thread)


def one_line(error: Exception) -> str:
    """A codec's own account of a failure, fit to quote inside a sentence."""
    return " ".join(str(error).split()).rstrip(".")[:120] or type(error).__name__
