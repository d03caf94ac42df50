"""Carrying a movie's sound, subtitles and attachments over to its repaired copy."""

from fractions import Fraction
from typing import Any

from tlals_core.imaging.clip_files.clip import Clip
from tlals_core.imaging.clip_files.containers import packets_of
from tlals_core.imaging.clip_files.description import lasting_tags
from tlals_core.imaging.clip_files.track import Track

# FFmpeg writes more into these two than other programs read.
_PCM = {"pcm_u8", "pcm_s8", "pcm_alaw", "pcm_mulaw"}
_PCM |= {f"pcm_{kind}{end}" for kind in ("s16", "s24", "s32", "f32", "f64") for end in ("le", "be")}
_COMMON = {"aac", "mp3", "ac3", "eac3", "alac"}
_PLAYED = {"MP4": _COMMON | {"opus", "flac"}, "MOV": _COMMON | _PCM | {"adpcm_ima_qt"}}
_LABELS = {"aac": "AAC", "libopus": "Opus", "flac": "FLAC"}
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_LONGEST_PRIMING = 2400  # samples that an encoder puts before the sound; more were cut out


class Tracks:
    """Packets are copied as they are. Sound that the new format cannot hold is converted."""

    def __init__(self, clip: Clip, source: Any, output: Any, format: str, lossless: bool) -> None:
        self.notes: list[str] = []
        self._output, self._format, self._lossless = output, format, lossless
        self._tracks: dict[int, Track] = {}
        streams = [*source.streams.audio, *source.streams.subtitles] if source else []
        for stream in streams:
            assert clip.movie
            timeline = clip.movie.timeline
            if (first := timeline.first_times.get(stream.index)) is None:
                continue
            if added := self._add(stream, lead_in=-first - timeline.offsets[0]):
                added[0].metadata.update(lasting_tags(stream.metadata))
                added[0].disposition = stream.disposition
                self._tracks[stream.index] = Track(*added, timeline.offsets, _edited_end(stream))
        for attachment in source.streams.attachments if source and format == "MKV" else ():
            output.add_stream_from_template(attachment)
        kept = [stream for stream in streams if stream.index in self._tracks]
        self._packets = packets_of(source, kept) if kept else iter(())
        self._reached = Fraction(-1)

    def copy_until(self, seconds: Fraction | float) -> None:
        """In step with the picture, so that the muxer has little to hold back."""
        while self._reached <= seconds and (packet := next(self._packets, None)) is not None:
            track = self._tracks[packet.stream.index]
            self._output.mux(track.packets_for(packet))
            self._reached = track.reached

    def finish(self, seconds: float) -> None:
        self.copy_until(seconds)
        for track in self._tracks.values():
            self._output.mux(track.last_packets())
        if any(track.has_lost for track in self._tracks.values()):
            self.notes.append("Some of the sound is damaged or overlaps itself, and was left out.")

    def _add(self, stream: Any, lead_in: Fraction) -> tuple[Any, bool] | None:
        """The new stream, and whether it needs converting."""
        context, format = stream.codec_context, self._format
        is_held = bool(context) and context.codec.name in self._output.supported_codecs
        if stream.type != "audio" and is_held:
            return self._output.add_stream_from_template(stream), False
        if stream.type != "audio" or not (context and context.sample_rate):
            kind = "sound" if stream.type == "audio" else "subtitle"
            self.notes.append(f"A {kind} track is not kept, since {format} cannot hold it.")
            return None
        if format in _PLAYED:
            is_held, is_cut = context.codec.canonical_name in _PLAYED[format], False
        else:  # Only MP4 and MOV have an edit list, to hide what was cut from the start.
            is_cut = lead_in * context.sample_rate > _LONGEST_PRIMING * context.codec.lossy
        if is_held and not is_cut:
            return self._output.add_stream_from_template(stream), False
        added, is_exact = self._add_encoder(context)
        label = _LABELS.get(added.codec_context.name, "PCM")
        label += ", with the same samples" * is_exact
        if added.layout.nb_channels != context.layout.nb_channels:
            label += f", mixed from {context.layout.nb_channels} channels into two"
        why = "hide the part that was cut from the sound" if is_held else "hold the sound as it was"
        self.notes.append(f"{format} cannot {why}, so it is now {label}.")
        return added, True

    def _add_encoder(self, context: Any) -> tuple[Any, bool]:
        import av

        samples, channels = context.format.packed.name, context.layout.nb_channels
        codec = "libopus" if self._format == "WEBM" else "aac"
        if self._format in ("MKV", "MOV") and (self._lossless or not context.codec.lossy):
            kind = {"flt": "f32", "dbl": "f64"}.get(samples, samples)
            codec = "pcm_u8" if kind == "u8" else f"pcm_{kind}le"
        elif self._format == "MP4" and self._lossless and samples in ("s16", "s32"):
            codec = "flac"
        is_pcm, is_exact = codec.startswith("pcm"), codec not in ("aac", "libopus")
        rates = av.Codec(codec, "w").audio_rates or [context.sample_rate]
        rate = context.sample_rate if context.sample_rate in rates else 48_000
        layout = context.layout if is_pcm else _LAYOUTS.get(channels, "stereo")
        added = self._output.add_stream(codec, rate, layout=layout)
        if codec == "flac":
            added.codec_context.format = samples
            is_exact = "32" not in context.name and channels in _LAYOUTS  # It holds 24 bits.
        elif not is_pcm:
            added.bit_rate = min(96_000, 4 * rate) * added.layout.nb_channels
        return added, is_exact


def _edited_end(stream: Any) -> int | None:
    """An edit list may end the sound in the middle of a packet."""
    if stream.type != "audio" or "mov" not in stream.container.format.name or not stream.duration:
        return None
    return int((stream.start_time or 0) + stream.duration)
