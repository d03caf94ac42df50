"""What a movie says of itself. Its copy is described too, and each difference gets a note."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from tlals_core.imaging.clip_files.containers import Opener, container_of, is_cover, picture_stream
from tlals_core.imaging.clip_files.planes import Layout, filtered, layout_of

UNSPECIFIED, LIMITED_RANGE, FULL_RANGE = 2, 1, 2
FIELD_ORDERS = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}  # from FFmpeg's codes
# From the signs of a display matrix to the EXIF orientation that means the same.
_ORIENTATIONS = {
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6,
    (0, -1, -1, 0): 7,
    (0, -1, 1, 0): 8,
}
_SITINGS = {b"\1\2": "left", b"\2\2": "center", b"\1\1": "topleft", b"\2\1": "top"}
_SIDE_DATA = {
    "SPHERICAL": "360° projection",
    "STEREO3D": "3D layout",
    "MASTERING_DISPLAY_METADATA": "HDR mastering data",
    "CONTENT_LIGHT_LEVEL": "HDR light levels",
    "DYNAMIC_HDR_PLUS": "HDR10+ data",
    "DYNAMIC_HDR_VIVID": "HDR Vivid data",
    "DOVI_RPU_BUFFER": "Dolby Vision data",
    "AMBIENT_VIEWING_ENVIRONMENT": "HDR viewing environment",
    "ICC_PROFILE": "colour profile",
    "A53_CC": "closed captions",
    "AFD": "active format",
}
# These speak of the file's making, and would be untrue of a new one.
_STALE_TAGS = re.compile(
    r"encoder|software|.*_brands?|minor_version|vendor_id|handler_name|alpha_mode|stereo_mode"
    r"|(duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_LONGEST_HEADER = 2**26


@dataclass(frozen=True)
class Description:
    """The colour's codes are those of ITU-T H.273. `extras` names what else the file has."""

    codec: str
    layout: Layout
    matrix: int
    range: int
    primaries: int
    transfer: int
    siting: str | None  # of the colour samples
    pixel_shape: Fraction
    fields: str | None  # "tff" or "bff", if it is interlaced
    display_matrix: tuple[int, ...] | None
    tags: dict[str, str]
    extras: tuple[str, ...]
    has_sound: bool
    is_float: bool  # `layout` then holds its samples only roughly

    @property
    def orientation(self) -> int:
        if self.display_matrix is None:
            return 1
        corner = np.array(self.display_matrix, float)[[0, 1, 3, 4]]
        signs = np.rint(corner / (np.abs(corner).max() or 1)).astype(int).tolist()
        return _ORIENTATIONS.get((signs[0], signs[1], signs[2], signs[3]), 1)


def describe(opener: Opener, name: str, frame: Any, interlaced: Any = None) -> Description:
    """`frame` is the first as decoded, and `interlaced` a later one that has two fields."""
    with container_of(opener, name) as container:
        stream, layout = picture_stream(container), layout_of(frame.format.name)
        header = _matroska_header(stream)
        siting = re.search(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)", header)
        unstated = "topleft" if stream.codec_context.name == "dvvideo" else None
        turn = frame.side_data.get("DISPLAYMATRIX")
        is_full = frame.format.name.startswith("yuvj") or layout.family != "yuv"
        tracks = [stream, *container.streams.audio, *container.streams.subtitles]
        tags = [lasting_tags(part.metadata) for part in (*tracks, container)]
        extras = [_SIDE_DATA[kind.name] for kind in frame.side_data if kind.name in _SIDE_DATA]
        if _is_cropped(opener, name, header, frame):
            extras.append("clean aperture")
        return Description(
            stream.codec_context.codec.canonical_name,
            layout,
            frame.colorspace,
            frame.color_range or FULL_RANGE * is_full,
            frame.color_primaries,
            frame.color_trc,
            _SITINGS.get(siting[1] + siting[2]) if siting else unstated,
            Fraction(stream.sample_aspect_ratio or 1),
            _fields(interlaced or frame, stream),
            None if turn is None else tuple(np.frombuffer(bytes(turn), np.int32).tolist()),
            {key.lower(): text for part in tags for key, text in part.items()},
            (*extras, *_other_parts(container, stream)),
            bool(container.streams.audio),
            bool(re.search(r"f(16|32)", frame.format.name)),
        )


def lasting_tags(tags: dict[str, str]) -> dict[str, str]:
    return {
        key: text
        for key, text in tags.items()
        if text and not _STALE_TAGS.fullmatch(key) and (key, text) != ("language", "und")
    }


def changes(old: Description, new: Description) -> Iterator[str]:
    was, now = old.layout, new.layout
    if now.depth < was.depth:
        yield f"The clip was reduced from {was.depth} to {now.depth} bits a channel."
    if was.label != now.label:
        yield f"The clip's colour was stored as {was.label}, and is now {now.label}."
    if new.pixel_shape != old.pixel_shape:
        yield f"The clip's pixel aspect ratio was {old.pixel_shape}, and is now {new.pixel_shape}."
    is_alike = (was.family, was.block) == (now.family, now.block)
    codes = [(old.primaries, new.primaries), (old.transfer, new.transfer)]
    codes += [(old.matrix, new.matrix)] * (was.family == now.family == "yuv")
    lost = {
        "transparency": was.has_alpha and not now.has_alpha,
        "interlacing flag": old.fields not in (None, new.fields),
        "rotation": old.orientation != new.orientation,
        "colour tags": any(code not in (0, UNSPECIFIED, kept) for code, kept in codes),
        "colour range": is_alike and (old.range == FULL_RANGE) != (new.range == FULL_RANGE),
        "chroma siting": is_alike and was.block[0] > 1 and old.siting not in (None, new.siting),
    }
    # A format may know a tag by another name, or write its value in another way.
    tags = [
        k for k, text in old.tags.items() if k not in new.tags and text not in new.tags.values()
    ]
    parts = [part for part, is_lost in lost.items() if is_lost]
    # Each subtitle track that is left out has had a note of its own.
    parts += [part for part in old.extras if part not in (*new.extras, "subtitles")]
    yield from not_kept(parts, tags)


def not_kept(parts: list[str], tags: list[str]) -> Iterator[str]:
    if tags:
        names = ", ".join(tag[:50] for tag in tags[:8]) + ", …" * (len(tags) > 8)
        parts = [*parts, f"tags ({names})"]
    if parts:
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        yield f"Not kept: the clip's {listed}."


def _fields(frame: Any, stream: Any) -> str | None:
    if not frame.interlaced_frame:
        return FIELD_ORDERS.get(stream.codec_context.field_order)
    return "tff" if filtered(frame, "select", "eq(interlace_type,TOPFIRST)") else "bff"


def _other_parts(container: Any, stream: Any) -> list[str]:
    others = [video for video in container.streams.video if video.index != stream.index]
    data = [track for track in container.streams.data if "timecode" not in track.metadata]
    chapters = container.chapters()
    parts = {
        "cover art": any(map(is_cover, others)),
        "further video tracks": not all(map(is_cover, others)),
        # An MP4 has the titles of its chapters in one.
        "data tracks": len(data) > (bool(chapters) and "mov" in container.format.name),
        "attached fonts or files": bool(container.streams.attachments),
        "chapters": bool(chapters),
        "subtitles": bool(container.streams.subtitles),
        # WebM has it beside the frames, where FFmpeg's own decoder does not look.
        "transparency": {k.lower(): v for k, v in stream.metadata.items()}.get("alpha_mode") == "1",
    }
    return [part for part, is_there in parts.items() if is_there]


def _matroska_header(stream: Any) -> bytes:
    """PyAV shows neither the siting nor the cropping of a stream, but it will write them."""
    import av

    file = io.BytesIO()
    try:
        with av.open(file, "w", "matroska") as output:
            output.add_stream_from_template(stream, opaque=True)
            output.start_encoding()
    except (ValueError, av.FFmpegError):
        return b""
    # From the frame's width and height to the codec's private data.
    found = re.search(
        rb"(?s)\xb0(?:\x81.|\x82..)\xba(?:\x81.|\x82..)(.*?)(?:c\xa2|$)", file.getvalue()
    )
    return found[1][:200] if found else b""


def _is_cropped(opener: Opener, name: str, header: bytes, frame: Any) -> bool:
    if name not in ("MP4", "MOV"):
        return bool(re.search(rb"\x54[\xaa\xbb\xcc\xdd][\x81\x82]", header))
    with opener() as file:
        aperture = re.search(rb"(?s)\0\0\0\x28clap(.{16})", _moov_box(file))
    if aperture is None:
        return False
    width, across, height, down = struct.unpack(">4I", aperture[1])
    return bool(width < frame.width * across or height < frame.height * down)


def _moov_box(file: BinaryIO) -> bytes:
    while len(head := file.read(16)) == 16:
        size, kind, large = struct.unpack(">I4sQ", head)
        size = large if size == 1 else size
        if kind == b"moov":
            return file.read(min(size, _LONGEST_HEADER))
        if not 8 <= size < 2**60:
            break
        file.seek(size - 16, io.SEEK_CUR)
    return b""
