"""`tlals complete`."""

import re
import time
from pathlib import Path
from typing import Any

import click
import numpy as np

import tlals_core
from tlals_app.cli import terminal
from tlals_app.cli.terminal import EXISTING, PATH, about, check_output, tell
from tlals_core import InputError
from tlals_core.solver.factors import FACTOR_SOLVES
from tlals_core.support.array_checks import as_mask, gaps
from tlals_core.support.array_files import encode_array, encode_arrays, read_arrays
from tlals_core.support.arrays import Array, Mask
from tlals_core.support.atomic import write_atomically

MASK_NAME = "missing"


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


@click.command()
@click.argument("source", type=EXISTING)
@click.option("-o", "--output", type=PATH, help="An .npy or .npz file. Default: NAME-filled.")
@click.option("--key", help="Which array of an .npz file to fill.")
@click.option("--mask", type=EXISTING, help="An array that is True or 1 at the gaps.")
@click.option("--mask-key", help=f"The mask's name in --mask or in SOURCE. Default: {MASK_NAME}.")
@click.option("--invert", is_flag=True, help="The mask is True at the observed entries instead.")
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
    key: str | None,
    mask: Path | None,
    mask_key: str | None,
    invert: bool,
    save_model: Path | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Fill the gaps, NaN or masked, of an array in the .npy or .npz file SOURCE."""
    began = time.monotonic()
    suffix = ".npz" if source.suffix.lower() == ".npz" else ".npy"
    output = output or source.with_name(f"{source.stem}-filled{suffix}")
    _check_outputs(output, save_model, force)
    options["diagram"] = terminal.load_diagram(options["diagram"])
    options = {name: value for name, value in options.items() if value is not None}
    with about(source):
        arrays = read_arrays(source)
        key = _pick(arrays, key, "--key", besides=mask_key or MASK_NAME)
    with about(mask or source):
        marked = _marked(arrays, key, mask, mask_key, invert)
    with about(source), terminal.progress_bar(source.name) as show:
        tensor = arrays[key]
        if marked is not None and marked.shape == tensor.shape and tensor.dtype.kind == "f":
            marked = marked | np.isnan(tensor)
        tensor, missing = gaps(tensor, marked)
        result = tlals_core.complete(tensor, missing, callback=show, **options)
    is_archive = output.suffix.lower() == ".npz"
    content = (
        encode_arrays(arrays | {key: result.tensor}) if is_archive else encode_array(result.tensor)
    )
    write_atomically(output, content, overwrite=force)
    if save_model:
        result.model.save(save_model, overwrite=force)
    filled = int(np.count_nonzero(missing))
    notes = [result.message, *result.notes, *["The array has no gaps."] * (not filled)]
    if as_json:
        record = {"input": str(source), "status": "completed", "output": str(output)}
        terminal.print_json(
            {
                **record,
                "filled": filled,
                **terminal.outcome_record(result, result.model.diagram),
                "converged": result.converged,
                "seconds": round(time.monotonic() - began, 3),
                "notes": notes,
            }
        )
        return
    tell(f"{source} -> {output} ({filled:,} values filled, ranks {result.ranks})", as_result=True)
    for note in notes:
        tell(f"note: {note}")


def _check_outputs(output: Path, model: Path | None, force: bool) -> None:
    if output.suffix.lower() not in (".npy", ".npz"):
        raise InputError(f"The output must end in .npy or .npz, unlike {output}.")
    check_output(output, force)
    if model:
        check_output(model, force)
        if model.resolve() == output.resolve():
            raise InputError("The model and the filled array need different files.")


def _marked(
    arrays: dict[str, Array], key: str, path: Path | None, name: str | None, invert: bool
) -> Mask | None:
    found = read_arrays(path) if path else {n: array for n, array in arrays.items() if n != key}
    name = name or (MASK_NAME if MASK_NAME in found else None)
    if not path and not name:
        if invert:
            raise InputError("--invert needs a mask, from --mask or --mask-key.")
        return None
    marked = as_mask(found[_pick(found, name, "--mask-key")])
    return ~marked if invert else marked


def _pick(arrays: dict[str, Array], name: str | None, flag: str, besides: str = "") -> str:
    others = [other for other in arrays if other != besides]
    if name is None and len(others) == 1:
        return others[0]
    if name is None or name not in arrays:
        raise InputError(
            f"Choose an array with {flag}; there is {', '.join(arrays) or 'no other'}."
        )
    return name
