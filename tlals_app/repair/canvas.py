"""The picture on the Repair page, with its brush."""

from functools import partial
from typing import Any

from tlals_app.repair import sidebar
from tlals_app.repair.clip_mending import ClipMending
from tlals_app.repair.mending import Mending
from tlals_app.shell import components
from tlals_app.shell.pictures import Reel
from tlals_app.shell.strokes import Stroke


def canvas(mending: Mending) -> None:
    marks, version = mending.marks, mending.version

    def keep(strokes: tuple[Stroke, ...]) -> None:
        mending.marks = mending.marks.with_strokes(strokes)

    def served(reel: Reel | None, place: str) -> Any:
        url = reel and components.image_url(reel.content, place)
        return {"url": url, "spans": reel.spans} if reel and version.clip else url

    data = {
        "url": served(version.on_screen, "photo"),
        "before": served(mending.opened.on_screen if mending.earlier else None, "before"),
        "marks": served(marks.overlay, "marks"),
        "width": version.size[1],
        "height": version.size[0],
        "grow": marks.grow,
        "step": version.id,
        "canPick": marks.colour is not None,
        "canGuide": not (version.clip or isinstance(mending, ClipMending)),
        "locked": mending.is_busy,
        "canvasHeight": f"max(calc(100vh - {365 if version.clip else 325}px), 320px)",
    }
    if version.clip:
        first, last = version.frames[0], version.frames[-1]
        times = [*(frame.start for frame in version.frames), last.start + last.duration]
        data["starts"] = [float(time - first.start) for time in times]
    pick = partial(sidebar.pick_colour, mending)
    components.brush(f"photo-{mending.id}", data, marks.strokes, keep, pick)
