"""A comparison as files."""

import csv
import io
import math
import zipfile
from collections.abc import Sequence

from tlals_app.shell import pictures
from tlals_app.shell.file_names import file_stem
from tlals_app.study.runs import Scored
from tlals_app.study.scene import Scene
from tlals_core.imaging.metrics import psnr

Row = tuple[str, Scored]

_HEADINGS = (
    "name", "kind", "psnr_db", "ssim", "seconds", "model_alone_psnr_db", "smooth_start_psnr_db",
    "parameters", "ranks", "bond_sizes", "iterations", "stop_reason",
)  # fmt: skip


def table(scene: Scene, rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, _HEADINGS)
    writer.writeheader()
    for name, scored in rows:
        fit = scored.fit
        cells: list[object] = [_as_text(name), fit.diagram.kind if fit else "baseline"]
        cells += [
            f"{scored.psnr:.3f}",
            "" if math.isnan(scored.ssim) else f"{scored.ssim:.4f}",
            f"{scored.seconds:.2f}",
        ]
        if fit:
            cells += [
                f"{psnr(scene.original, image):.3f}" for image in (fit.model_image, fit.start)
            ]
            cells += [fit.parameter_count, "x".join(map(str, fit.ranks))]
            cells += ["x".join(str(bond.size) for bond in fit.diagram.bonds)]
            cells += [len(fit.residuals), fit.stop_reason.value]
        writer.writerow(dict(zip(_HEADINGS, cells, strict=False)))
    # Without the byte-order mark, Excel reads UTF-8 in a local code page.
    return text.getvalue().encode("utf-8-sig")


def images(scene: Scene, rows: Sequence[Row]) -> bytes:
    files = {
        "original": scene.original_still.png,
        "observed": scene.observed_still.png,
        "mask": pictures.png((255 * scene.missing).astype("uint8")),
    }
    for number, (name, scored) in enumerate(rows, 1):
        files[f"{number}-{file_stem(name)}"] = scored.still.png
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for stem, png in files.items():
            archive.writestr(f"{stem}.png", png)
    return content.getvalue()


def _as_text(cell: str) -> str:
    """A spreadsheet would take these for the start of a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
