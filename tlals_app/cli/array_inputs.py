"""What `tlals complete` reads: the file, the arrays in it, and their masks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from tlals_app.cli.terminal import about
from tlals_core import InputError
from tlals_core.data.columns.kinds import KINDS
from tlals_core.data.containers import Unpacked, unpack
from tlals_core.data.files import DataFile, Reading, open_data
from tlals_core.data.files.base import UnclearText
from tlals_core.data.files.choosing import (
    gaps_in,
    is_single_map,
    mask_for,
    never_observed,
    with_gaps,
)
from tlals_core.data.files.tables.contents import LAYOUTS
from tlals_core.support.arrays import Mask

MASK_NAME = "missing"

_REMEDIES = {
    "encoding": "Name the right one with --encoding.",
    "delimiter": "Give --delimiter one character.",
    "decimal": "Give the decimal mark with --decimal.",
    "day_first": "Give --day-first or --month-first.",
    "header_line": "If not, set --header-line or --delimiter.",
    "layout": "Remove one, or give --layout table.",
    "labels": "Name the columns of labels with --label.",
    "kinds": "Check --kind and --label.",
    "gap_words": "Correct it, or give it to --missing-value, or the column to --label.",
}


def _kinds(_: click.Context, __: click.Parameter, given: Sequence[str]) -> Any:
    pairs = [text.rpartition("=")[::2] for text in given]
    pairs = [(name.strip(), kind.strip().lower()) for name, kind in pairs]
    if any(kind not in KINDS for _, kind in pairs):
        raise click.BadParameter(f"give COLUMN=KIND, where KIND is one of {', '.join(KINDS)}.")
    return tuple(pairs)


_TEXT_OPTIONS = (
    click.option(
        "--kind",
        "kinds",
        multiple=True,
        callback=_kinds,
        metavar="COLUMN=KIND",
        help=f"What a column or array holds: {', '.join(KINDS)}.",
    ),
    click.option(
        "--layout", type=click.Choice(LAYOUTS), help="Tables: a row is a sample, or an entry."
    ),
    click.option(
        "--label", "labels", multiple=True, metavar="COLUMN", help="Tables: it is not measured."
    ),
    click.option(
        "--header-line", type=click.IntRange(0), help="Tables: its number, or 0 for none."
    ),
    click.option("--delimiter", metavar="CHARACTER", help="CSV: between cells, or 'tab'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="CSV: the decimal mark."),
    click.option("--day-first/--month-first", default=None, help="CSV: how to read 01/02/2024."),
    click.option("--encoding", metavar="NAME", help="CSV: as cp1250."),
)


def text_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_TEXT_OPTIONS):
        command = option(command)
    return command


def take_reading(options: dict[str, Any], gap_words: tuple[str, ...]) -> Reading:
    """Remove the text options from a command's."""
    names = ("layout", "labels", "header_line", "delimiter", "decimal", "day_first", "encoding")
    given = {name: options.pop(name) for name in (*names, "kinds")}
    if given["delimiter"] in ("tab", "\\t"):
        given["delimiter"] = "\t"
    return Reading(gap_words=gap_words, **given)


def open_source(path: Path, reading: Reading) -> DataFile:
    with reading_text(path):
        return open_data(path, reading)


@contextmanager
def reading_text(path: Path) -> Iterator[None]:
    """Say which file an error is about, and which option settles it."""
    with about(path):
        try:
            yield
        except UnclearText as error:
            raise InputError(f"{error} {_REMEDIES[error.setting]}") from None


@dataclass(frozen=True)
class Masks:
    """What the options say of the entries to fill, and of those to leave empty."""

    marks: tuple[float, ...]
    mask: Path | None
    mask_key: str | None
    invert: bool
    skip: Path | None
    skip_key: str | None
    skip_unobserved: bool

    @property
    def need_the_array(self) -> bool:
        return any(getattr(self, option.name) for option in fields(self)[1:])

    def of(self, source: Path, file: DataFile, name: str, data: Any) -> tuple[Mask, Mask | None]:
        def read(path: Path | None, key: str | None, flag: str, usual: str = "") -> Mask | None:
            with about(path or source):
                holder = open_data(path) if path else file
                names = [other for other in holder.names if path or other != name]
                key = key or (usual if usual in names else None)
                if not path and not key:
                    return None
                if key is None and len(holder.measurements) == 1:
                    (key,) = holder.measurements
                return mask_for(data, holder.read(_named(names, key, flag)))

        unpacked = unpack(data)
        missing = gaps_in(unpacked, self.marks)
        if (marked := read(self.mask, self.mask_key, "--mask-key", MASK_NAME)) is not None:
            missing |= marked != self.invert
        elif self.invert:
            raise InputError("--invert needs a mask, from --mask or --mask-key.")
        skip = read(self.skip, self.skip_key, "--skip-key")
        if self.skip_unobserved:
            unobserved = never_observed(missing, unpacked.names)
            _check_unobserved(unobserved, missing, unpacked, file)
            skip = unobserved if skip is None else skip | unobserved
        return missing, skip


def _check_unobserved(unobserved: Mask, missing: Mask, data: Unpacked, file: DataFile) -> None:
    if unobserved.any() or not missing.any():
        return
    is_bare = data.names[0] == "mode 1" and sum(size > 1 for size in missing.shape) <= 2
    if is_bare or is_single_map(missing.shape, data.names):
        raise InputError(
            "--skip-unobserved would leave nothing empty: it needs several times, to tell what is "
            "never observed, and this is a single map. Mark the places to leave empty with --skip "
            "or --skip-key, or leave the option out."
        )
    file.note("--skip-unobserved left nothing empty, since every place is observed at some time.")


def take_masks(options: dict[str, Any], marks: tuple[float, ...]) -> Masks:
    """Remove the options about masks from a command's."""
    return Masks(marks, *(options.pop(option.name) for option in fields(Masks)[1:]))


def choose_arrays(file: DataFile, keys: Sequence[str], every: bool, masks: Masks) -> list[str]:
    """Those asked for, or else the only one, or else the only one with gaps."""
    if keys and file.kind == "Excel" and not set(keys) <= set(file.names):
        raise InputError(f"The sheets that hold a table are {', '.join(file.names)}.")
    if keys:
        return [_named(file.names, key, "--key") for key in dict.fromkeys(keys)]
    are_masks = (masks.mask_key or MASK_NAME, masks.skip_key)
    names = [name for name in file.measurements if name not in are_masks] or [*file.measurements]
    gappy = with_gaps(file, names, masks.marks) if len(names) > 1 else names
    if len(gappy) == 1 or every:
        return gappy or names
    further = " Or fill each that has gaps with --all." * bool(gappy)
    what = "a sheet with --sheet" if file.kind == "Excel" else "an array with --key"
    raise InputError(f"Choose {what}; there is {', '.join(gappy or names)}.{further}")


def _named(names: Sequence[str], name: str | None, flag: str) -> str:
    if name is None or name not in names:
        raise InputError(f"Choose an array with {flag}; there is {', '.join(names) or 'no other'}.")
    return name
