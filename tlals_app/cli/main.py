"""The commands, and how they end."""

import runpy
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from tlals_app.cli.arrays import complete
from tlals_app.cli.images import inpaint
from tlals_app.cli.terminal import print_json, tell
from tlals_app.paths import ROOT
from tlals_core import InputError


@click.group(commands=[inpaint, complete], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tlals", message="tlals %(version)s")
def tlals() -> None:
    """Fill the gaps in photos and arrays, with tensor networks in a Tucker wrapper."""


@tlals.command(context_settings={"ignore_unknown_options": True})
@click.option("--port", type=click.IntRange(1, 65535), help="Default: 8501, or the next free one.")
@click.option("--address", default="127.0.0.1", show_default=True, help="Where to listen.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@click.argument("streamlit_options", nargs=-1, type=click.UNPROCESSED)
def app(port: int | None, address: str, no_browser: bool, streamlit_options: Sequence[str]) -> None:
    """Start the web app. Further options go to `streamlit run`."""
    options = [f"--server.address={address}", "--browser.gatherUsageStats=false"]
    options += [f"--server.port={port}"] * bool(port) + ["--server.headless=true"] * no_browser
    sys.argv = ["streamlit", "run", str(ROOT / "app.py"), *options, *streamlit_options]
    runpy.run_module("streamlit", run_name="__main__")  # as `python -m streamlit` does


class _Terminated(BaseException):
    pass


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """By default the process would end on the spot, and leave its unfinished files."""

    def terminate(*_: object) -> None:
        raise _Terminated

    is_ours = threading.current_thread() is threading.main_thread()
    is_ours = is_ours and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if is_ours:
        signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0; 1 for bad input; 2 for bad usage; 130 after Ctrl-C; or 143 after SIGTERM."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with _unwinding_on_sigterm():
            return tlals.main(arguments or ["--help"], "tlals", standalone_mode=False) or 0
    except _Terminated:
        cause, status = "Terminated.", 143
    except click.Abort:
        cause, status = "Interrupted.", 130
    except click.ClickException as error:
        cause, status = error.format_message(), error.exit_code
    except InputError as error:
        cause, status = str(error), 1
    except MemoryError:
        cause, status = "There is not enough memory.", 1
    tell(f"error: {cause}")
    if "--json" in arguments:
        print_json({"status": "failed", "error": cause})
    return status
