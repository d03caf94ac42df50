"""Marks as they apply to a whole clip, of which the page holds only a few frames."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, repeat

from tlals_app.repair.marks import Marks, Masks, MaskUpload, Search, shifted
from tlals_app.repair.versions import Version
from tlals_app.shell.strokes import FrameStroke, Stroke, on_frame
from tlals_core.imaging.clip_files.clip import Frame
from tlals_core.imaging.damage.finding import USUAL_SENSITIVITY, Evidence
from tlals_core.support.arrays import Mask

Strokes = tuple[Stroke, ...]


@dataclass(frozen=True, eq=False)
class MarkSet:
    """As `Marks`, for the frames in `span`. Frames are counted from the clip's start.

    `within` is None without a search, and otherwise has the strokes that the search is kept to.
    """

    span: range
    file: MaskUpload | None = None
    within: Strokes | None = None
    sensitivity: float = USUAL_SENSITIVITY
    transparent: bool = False
    colour: tuple[tuple[int, int, int], int] | None = None
    grow: int = 0
    strokes: Strokes = ()
    evidence: dict[int, Evidence] = field(default_factory=dict)  # of the frames last in view

    @property
    def goes_by_content(self) -> bool:
        return self.within is not None or self.transparent or self.colour is not None

    @property
    def is_empty(self) -> bool:
        return not (self.goes_by_content or self.file or self.strokes)

    def updated(self, marks: Marks) -> "MarkSet":
        """With what has been changed on the frames in view."""
        places, search = marks.version.places, marks.search
        shown = shifted(marks.strokes, places.start)
        stay = [s for s in self.strokes if s in shown or not _is_on(s, places)]
        if search and search.within:  # The paint has given way to what was found under it.
            stay = [stroke for stroke in stay if stroke not in search.within]
        return MarkSet(
            self.span,
            marks.file,
            search.within if search else None,
            marks.sensitivity,
            marks.transparent,
            marks.colour,
            marks.grow,
            (*stay, *(stroke for stroke in shown if stroke not in stay)),
            dict(zip(places, search.evidence, strict=True)) if search else {},
        )

    def on(self, version: Version, beneath: Masks | None, from_file: Masks | None = None) -> Marks:
        places, search = version.places, None
        if self.within is not None:
            evidence = tuple(
                self.evidence.get(place)
                or Evidence.in_picture(version.picture_of(at), version.gain)
                for at, place in enumerate(places)
            )
            painted = Marks(version, strokes=_in_view(self.within, places))
            search = Search(evidence, painted.strokes_alone() if self.within else None, self.within)
        if from_file is None and self.file and self.file.for_clip:
            files = islice(self.file.for_clip(places.start), len(places))
            from_file = tuple(file.missing for file in files)
        return Marks(
            version,
            self.file,
            from_file,
            search,
            self.sensitivity,
            self.transparent,
            self.colour,
            self.grow,
            _in_view(self.strokes, places),
            range(self.span.start - places.start, self.span.stop - places.start),
            beneath,
        )


def marked(
    sets: Sequence[MarkSet], frames: Iterable[Frame], first: int, blank: Mask, gain: int
) -> Iterator[tuple[Frame, Mask]]:
    """The frames from `first` on, each with its mask. Each set is laid over those before it."""
    pairs: Iterator[tuple[Frame, Mask]] = zip(frames, repeat(blank))
    for mark_set in sets:
        pairs = _laid_over(mark_set, pairs, first, gain)
    return pairs


def _laid_over(
    mark_set: MarkSet, pairs: Iterator[tuple[Frame, Mask]], first: int, gain: int
) -> Iterator[tuple[Frame, Mask]]:
    """Frames that are marked alike share one mask, which is made once."""
    source = mark_set.file and mark_set.file.for_clip
    files = source(first) if source else repeat(None)
    last: tuple[object, object, Strokes] = None, None, ()
    for place, ((frame, beneath), file) in enumerate(zip(pairs, files, strict=False), first):
        if place not in mark_set.span:
            yield frame, beneath
            continue
        strokes = on_frame(mark_set.strokes, place)
        is_as_last = beneath is last[0] and file is last[1] and strokes == last[2]
        if mark_set.goes_by_content or not is_as_last:
            version = Version((frame,), gain=gain, first=place)
            (mask,) = mark_set.on(version, (beneath,), (file.missing,) if file else None).masks
            last = beneath, file, strokes
        yield frame, mask


def _is_on(stroke: Stroke, places: range) -> bool:
    return not isinstance(stroke, FrameStroke) or stroke.frame in places


def _in_view(strokes: Strokes, places: range) -> Strokes:
    return shifted(tuple(stroke for stroke in strokes if _is_on(stroke, places)), -places.start)
