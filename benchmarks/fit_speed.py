"""Each preset's time and quality on photos, beside an earlier release's."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.cases import MASKS, mask
from benchmarks.report import table
from tlals_core.diagram import PRESETS
from tlals_core.support.arrays import Array

RELEASE = "b73836e"
ROOT = Path(__file__).parents[1]
PHOTOS = 2
LAYOUTS: dict[str, dict[str, object]] = {
    "reshape": {"layout": "reshape", "start": "paper"},
    "patches": {"texture": False, "workers": 1},
}
_FIT = """
import json, sys, time
import numpy as np
from tlals_core import inpaint
from tlals_core.imaging.metrics import psnr

saved, options, scores = np.load(sys.argv[1]), json.loads(sys.argv[2]), []
missing = saved["missing"]
inpaint(saved["photos"][0, :32, :32], missing[:32, :32], **options)
for photo in saved["photos"]:
    began = time.process_time()
    image = inpaint(np.where(missing, 0, photo), missing, **options).image
    scores.append((time.process_time() - began, psnr(photo, image)))
print(*np.mean(scores, axis=0))
"""


def against_the_release(photos: Sequence[Array]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "tlals_core"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        file = Path(folder, "photos.npz")
        np.savez(file, photos=photos[:PHOTOS], missing=mask(MASKS[0], photos[0].shape))
        headings = ["layout", "diagram", "seconds", f"over {RELEASE}'s", "PSNR", "gain"]
        table(f"Presets, {MASKS[0]} missing", headings, _rows(Path(folder), file))


def _rows(release: Path, file: Path) -> Iterator[list[str]]:
    def measured(code: Path, options: dict[str, object]) -> list[float]:
        line = [sys.executable, "-c", _FIT, str(file), json.dumps(options)]
        settings = os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
        return list(map(float, subprocess.check_output(line, cwd=code, env=settings).split()))

    for layout, options in LAYOUTS.items():
        for kind in ("tt", "ht", "cp", "tr"):
            chosen = options | {"diagram": kind}
            (before, was), (now, score) = (measured(code, chosen) for code in (release, ROOT))
            times = f"{now:.1f}", f"{now / before:.2f}×"
            yield [layout, PRESETS[kind], *times, f"{score:.2f}", f"{score - was:+.2f}"]
