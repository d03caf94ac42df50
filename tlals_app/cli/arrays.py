"""`tlals complete`."""

import re
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tlals_app.cli import array_inputs, array_lists, terminal
from tlals_app.cli.array_filling import Filling, interval_paths
from tlals_app.cli.array_inputs import MASK_NAME
from tlals_app.cli.outputs import Inputs, is_same_file
from tlals_app.cli.terminal import EXISTING, PATH, about
from tlals_core import InputError
from tlals_core.data.columns.long_gaps import Longest
from tlals_core.data.files import losses
from tlals_core.data.files.choosing import gap_marks
from tlals_core.fitting.request import has_sizes
from tlals_core.solver.factors import FACTOR_SOLVES
from tlals_core.support.atomic import together


def _numbers(kind: type) -> Any:
    def parse(_: click.Context, __: click.Parameter, text: str | None) -> Any:
        try:
            values = (
                None if text is None else [kind(w) for w in re.split(r"[\sx×,]+", text.strip())]
            )
        except ValueError:
            raise click.BadParameter("give one number, or one a mode as in 10,10,5.") from None
        return values[0] if values and len(values) == 1 else values

    return parse


def _bounds(_: click.Context, __: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        ends = re.split("[,:]", text.lower())
        low, high = (None if end.strip() in ("", "none") else float(end) for end in ends)
    except ValueError:
        raise click.BadParameter("give LOW,HIGH as in 0,100; either may be left out.") from None
    return low, high


@click.command()
@click.argument("source", type=EXISTING)
@click.option("-o", "--output", type=PATH, help="Its suffix sets the format. Default: NAME-filled.")
@click.option("--at", type=EXISTING, help="Predict only the entries that this file lists.")
@click.option("--key", "--sheet", "keys", multiple=True, help="Which array or sheet to fill.")
@click.option("--all", "every", is_flag=True, help="Fill each array that has gaps.")
@click.option(
    "--missing-value", "spellings", multiple=True, metavar="VALUE", help="It marks gaps, as -9999."
)
@click.option("--mask", type=EXISTING, help="An array that is True or 1 at the gaps.")
@click.option("--mask-key", help=f"The mask's name in --mask or in SOURCE. Default: {MASK_NAME}.")
@click.option("--invert", is_flag=True, help="The mask is True at the observed entries instead.")
@click.option("--skip", type=EXISTING, help="An array that is True or 1 where nothing belongs.")
@click.option("--skip-key", help="That array's name in --skip or in SOURCE.")
@click.option("--skip-unobserved", is_flag=True, help="Leave empty what is a gap at all times.")
@click.option("--bounds", callback=_bounds, metavar="LOW,HIGH", help="Limits for fills, as 0,100.")
@click.option("--max-gap", metavar="LENGTH", help="Longer gaps stay empty: steps, or as 6h or 2d.")
@click.option("--flags", is_flag=True, help="Add a column or variable that is 1 at each fill.")
@click.option(
    "--interval",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="LEVEL",
    help="Also write OUTPUT-low and OUTPUT-high, which hold this share of true values, as 0.9.",
)
@array_inputs.text_options
@click.option("--prior/--no-prior", default=None, help="Default: on, unless sizes are given.")
@terminal.diagram_option
@click.option("--ranks", callback=_numbers(int), help="Starting ranks: one, or one a mode.")
@click.option("--kappa", callback=_numbers(float), help="Truncation limit: one, or one a mode.")
@click.option("--ridge", type=float, help="0 is plain least squares. Default: 1.")
@click.option("--holdout", type=float, help="The share of observed entries to stop by, as 0.05.")
@click.option("--factor-solve", type=click.Choice(list(FACTOR_SOLVES)), help="Default: exact.")
@click.option("--tol", type=float, help="Stop at this relative residual. Default: 1e-4.")
@click.option("--max-iterations", type=int, help="Default: 300.")
@terminal.seed_option
@click.option("--save-model", type=PATH, help="Also write the model, as an .npz file.")
@terminal.force_option
@terminal.json_option
def complete(
    source: Path,
    output: Path | None,
    at: Path | None,
    keys: tuple[str, ...],
    every: bool,
    spellings: tuple[str, ...],
    flags: bool,
    interval: float | None,
    save_model: Path | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Fill the gaps in SOURCE: CSV, Excel, Parquet, NetCDF, MATLAB, TIFF, NumPy or .tns."""
    began = time.monotonic()
    marks, words = gap_marks(spellings)
    masks = array_inputs.take_masks(options, marks)
    if at and (flags or options["max_gap"]):
        raise InputError(
            "--at predicts every entry that it names: leave out --flags and --max-gap."
        )
    if options["max_gap"] is not None:
        Longest.of(options["max_gap"])
    reading = array_inputs.take_reading(options, words)
    file = array_inputs.open_source(source, replace(reading, wants_entries=bool(at)))
    with about(source):
        names = array_inputs.choose_arrays(file, keys, every, masks)
    inputs = Inputs([source, at, masks.mask, masks.skip, terminal.diagram_file(options["diagram"])])
    options["diagram"] = terminal.load_diagram(options["diagram"])
    options = {name: value for name, value in options.items() if value is not None}
    stem = source.stem.removesuffix(".tns")
    only_fits = not (at or output or interval) and array_lists.asks_for_nothing(
        file, names, masks, options
    )
    if only_fits:
        output, save_model = save_model or source.with_name(f"{stem}-model.npz"), None
    output = output or source.with_name(
        f"{stem}-predicted{at.suffix}" if at else f"{stem}-filled{file.suffix}"
    )
    inputs.check_output(output, force, may_replace=_rewritten(source, at, output))
    ends = interval_paths(output) if interval else []
    for path in ends:
        _check_validated(options)
        inputs.check_output(path, force)
    if save_model:
        inputs.check_output(save_model, force)
        _check_model(save_model, [output, *ends], len(names))
    work = Filling(source, file, masks, options, output, force, interval, flags)
    if not (at or only_fits):
        for loss in losses(file, output):
            file.note(loss) if as_json else terminal.tell(f"note: {loss}")
    with together():
        if only_fits:
            reports, notes = work.fit_only(names[0])
        else:
            reports, notes = work.predict(names, at) if at else work.fill(names)
        if save_model:
            reports[0].model.save(save_model, overwrite=force)
    for report in reports:
        further = [note for note in file.notes_on(report.name) if note not in file.notes]
        further += [*file.notes, *notes] * (report is reports[-1])
        report.show(source, output, further, time.monotonic() - began, as_json)


def _rewritten(source: Path, at: Path | None, output: Path) -> list[Path]:
    """The input of which the output is a fuller version, in the same format."""
    if at and is_same_file(at, source):
        return []
    original = at or source
    return [original] * (original.suffix.lower() == output.suffix.lower())


def _check_validated(options: dict[str, Any]) -> None:
    learns = options.get("prior", not has_sizes(options.get("diagram", ""), options.get("ranks")))
    if not (learns or options.get("holdout")):
        raise InputError("--interval needs held-back values: add --prior, or --holdout 0.1.")


def _check_model(model: Path, outputs: list[Path], arrays: int) -> None:
    if any(is_same_file(model, output) for output in outputs):
        raise InputError("The model and the filled array need different files.")
    if arrays > 1:
        raise InputError("--save-model takes one array: choose it with --key.")
