"""A Python script that repeats the runs on show."""

import base64
from collections.abc import Sequence

import numpy as np
from PIL import Image

from tlals_app.paths import SAMPLES, sample_path
from tlals_app.shell import pictures
from tlals_app.study.runs import Run
from tlals_app.study.scene import Scene
from tlals_core import Diagram

HELP = "A short Python script that repeats this, with the same PSNR."
_SCRIPT = '''"""Repeats what the TLALS app ran, and prints the PSNR."""

{imports}

def main():
    original = np.atleast_3d({original})
    missing = {missing}
    observed = np.where(missing, 0, original)
    options = {options}
{runs}

def report(original, result):
    error = np.mean((result.image - original.astype(float)) ** 2)
    print(f"{{result.diagram.kind}}: {{10 * np.log10(255**2 / error):.2f}} dB")

{data}
if __name__ == "__main__":
    main()
'''
_RUN = """
    diagram = Diagram(
        nodes=[Node()] * {nodes},
        bonds=[{bonds}],
        legs=[{legs}],
    )
    report(original, inpaint(observed, missing, diagram=diagram, **options{stop}))
"""


def repeating(runs: Sequence[Run]) -> bytes:
    """The runs share one scene. Empty if none has a result that can be repeated."""
    codes = [code for run in runs if (code := _run(run))]
    if not codes:
        return b""
    scene, settings, held = runs[0].scene, runs[0].scene.settings, dict[str, bytes]()
    imports = ["import numpy as np", "from PIL import Image", ""]
    imports.append("from tlals_core import Bond, Diagram, Leg, Node, inpaint")
    if _is_a_whole_sample(scene):
        imports.insert(3, "from tlals_app.paths import sample_path")
        original = f"Image.open(sample_path({SAMPLES[settings.image]!r}))"
    else:
        original, held["IMAGE"] = _opening("IMAGE"), scene.original_still.png
    if settings.pattern == "painted":
        missing = f"np.broadcast_to(np.atleast_3d({_opening('MASK')}) > 0, original.shape)"
        held["MASK"] = pictures.png(255 * scene.missing[..., :1].astype(np.uint8))
    else:
        imports.append("from tlals_core.imaging.patterns import hide")
        pattern = f"{settings.pattern!r}, {settings.hidden_share!r}, seed={settings.seed}"
        missing = f"hide(original.shape, {pattern})"
    data = [f"\n{name} = {base64.b64encode(png).decode()!r}" for name, png in held.items()]
    if held:
        imports[:0] = ["import base64", "import io", ""]
        data = ["\n# As PNG files, so that the script needs nothing beside it.", *data, "\n"]
    options = [
        f"        {k!r}: {v!r},\n" for k, v in (scene.options() | {"texture": False}).items()
    ]
    return _SCRIPT.format(
        imports="\n".join(imports) + "\n",
        original=original,
        missing=missing,
        options="{\n" + "".join(options) + "    }",
        runs="".join(codes),
        data="".join(data),
    ).encode()


def _run(run: Run) -> str | None:
    scored, stop = run.job.result, ""
    if not (scored and scored.fit and run.diagram):
        return None
    if scored.was_stopped:
        if run.scene.settings.layout == "patches":
            return None  # it was stopped within a round, at no place that can be named
        stop = f" | {{'max_iterations': {len(scored.fit.residuals)}}}"
    diagram: Diagram = run.diagram
    return _RUN.format(
        nodes=len(diagram.nodes),
        bonds=", ".join(f"Bond({bond.nodes}, {bond.size})" for bond in diagram.bonds),
        legs=", ".join(f"Leg({leg.node}, {leg.rank})" for leg in diagram.legs),
        stop=stop,
    )


def _opening(name: str) -> str:
    return f"Image.open(io.BytesIO(base64.b64decode({name})))"


def _is_a_whole_sample(scene: Scene) -> bool:
    if scene.settings.image not in SAMPLES:
        return False
    with Image.open(sample_path(SAMPLES[scene.settings.image])) as image:
        return np.array_equal(np.atleast_3d(np.asarray(image)), scene.original)
