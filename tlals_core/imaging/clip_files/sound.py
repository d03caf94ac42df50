"""Carrying a movie's sound and subtitles over to its repaired copy."""

from fractions import Fraction
from typing import Any

_QUICKTIME_LACKS = ("opus", "flac", "vorbis")  # FFmpeg says otherwise until it writes the header


class Tracks:
    """Packets are copied as they are. Sound that the new format cannot hold is converted."""

    def __init__(self, source: Any, output: Any, format: str) -> None:
        self.notes: list[str] = []
        self._output, self._format = output, format
        self._copied: dict[int, Any] = {}
        self._converted: dict[int, Any] = {}
        streams = [*source.streams.audio, *source.streams.subtitles] if source else []
        for stream in streams:
            self._add(stream)
        kept = [s for s in streams if s.index in self._copied or s.index in self._converted]
        self._packets = source.demux(kept) if kept else iter(())
        self._reached = Fraction(-1)

    def copy_until(self, seconds: Fraction | float) -> None:
        """In step with the picture, so that the muxer has little to hold back."""
        while self._reached <= seconds and (packet := next(self._packets, None)) is not None:
            if packet.pts is not None:
                self._reached = packet.pts * packet.time_base
            if (stream := self._converted.get(packet.stream.index)) is not None:
                for sound in packet.decode():
                    self._output.mux(stream.encode(sound))
            elif packet.size:
                packet.stream = self._copied[packet.stream.index]
                self._output.mux(packet)

    def finish(self) -> None:
        self.copy_until(float("inf"))
        for stream in self._converted.values():
            self._output.mux(stream.encode(None))

    def _add(self, stream: Any) -> None:
        codec = stream.codec_context.codec if stream.codec_context else None
        is_lacking = self._format == "MOV" and codec and codec.canonical_name in _QUICKTIME_LACKS
        if codec and codec.name in self._output.supported_codecs and not is_lacking:
            added = self._copied[stream.index] = self._output.add_stream_from_template(stream)
        elif codec and stream.type == "audio":
            name, label = ("libopus", "Opus") if self._format == "WEBM" else ("aac", "AAC")
            channels = stream.codec_context.layout.nb_channels
            layout = {1: "mono", 6: "5.1", 8: "7.1"}.get(channels, "stereo")
            added = self._output.add_stream(name, 48_000, layout=layout)
            added.bit_rate = 96_000 * added.layout.nb_channels
            self._converted[stream.index] = added
            self.notes.append(
                f"{self._format} cannot hold the sound as it was, so it is now {label}."
            )
        else:
            kind = "sound" if stream.type == "audio" else "subtitle"
            self.notes.append(f"A {kind} track is not kept, since {self._format} cannot hold it.")
            return
        added.metadata.update(stream.metadata)
        added.disposition = stream.disposition
