"""Carrying a movie's sound, subtitles and attachments over to its repaired copy."""

from fractions import Fraction
from typing import Any

from tlals_core.imaging.clip_files.clip import Clip
from tlals_core.imaging.clip_files.containers import packets_of
from tlals_core.imaging.clip_files.description import lasting_tags
from tlals_core.imaging.clip_files.timeline import LONGEST_PAUSE

# FFmpeg writes more into these two than other programs read.
_PCM = {"pcm_u8", "pcm_s8", "pcm_alaw", "pcm_mulaw"}
_PCM |= {f"pcm_{kind}{end}" for kind in ("s16", "s24", "s32", "f32", "f64") for end in ("le", "be")}
_COMMON = {"aac", "mp3", "ac3", "eac3", "alac"}
_PLAYED = {"MP4": _COMMON | {"opus", "flac"}, "MOV": _COMMON | _PCM | {"adpcm_ima_qt"}}
_LABELS = {"aac": "AAC", "libopus": "Opus", "flac": "FLAC"}
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_LONGEST_PRIMING = 2400  # samples that an encoder puts before the sound; more were cut out
_LONGEST_SLIP = 0.02  # seconds


class Tracks:
    """Packets are copied as they are. Sound that the new format cannot hold is converted."""

    def __init__(self, clip: Clip, source: Any, output: Any, format: str, lossless: bool) -> None:
        self.notes: list[str] = []
        self._output, self._format, self._lossless = output, format, lossless
        self._tracks: dict[int, _Track] = {}
        streams = [*source.streams.audio, *source.streams.subtitles] if source else []
        for stream in streams:
            assert clip.movie
            timeline = clip.movie.timeline
            if (first := timeline.first_times.get(stream.index)) is None:
                continue
            if added := self._add(stream, lead_in=-first - timeline.offsets[0]):
                added[0].metadata.update(lasting_tags(stream.metadata))
                added[0].disposition = stream.disposition
                self._tracks[stream.index] = _Track(*added, timeline.offsets)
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


class _Track:
    """One stream's packets, moved from the file's clock to the clip's by one of the `offsets`."""

    def __init__(self, stream: Any, converts: bool, offsets: tuple[Fraction, ...]) -> None:
        self.reached, self.has_lost = Fraction(-1), False
        self._stream, self._converts, self._offsets = stream, converts, offsets
        self._offset, self._end = offsets[0], Fraction(0)
        self._last: int | None = None
        self._sample: int | None = None  # where the converted sound has got to
        self._decoder: Any = None
        self._resampler: Any = None
        self._heard: object = None

    def packets_for(self, packet: Any) -> list[Any]:
        tick = packet.time_base
        start = self._start(packet.pts * tick) if packet.pts is not None else self._end
        packet.pts = packet.dts = round(start / tick)
        if packet.is_discard and start > 0:  # cut from the end
            return []
        if self._last is not None and packet.stream.type == "audio" and start < self.reached:
            self.has_lost = True
            return []
        # Only in Matroska may two packets, such as lines of subtitles, have one time.
        is_strict = self._stream.container.format.name in ("mp4", "mov")
        if self._last is not None and packet.pts <= self._last and is_strict:
            packet.pts = packet.dts = self._last + 1
        self.reached, self._last = start, packet.pts
        self._end = start + (packet.duration or 0) * tick
        if self._converts:
            self._decoder = packet.stream.codec_context
            return self._converted(packet)
        packet.stream = self._stream
        return [packet]

    def last_packets(self) -> list[Any]:
        if self._decoder is None:
            return []
        return [*self._converted(None), *self._encoded(None), *self._stream.encode(None)]

    def _start(self, stated: Fraction) -> Fraction:
        runs_on = self.reached <= stated + self._offset <= self._end + LONGEST_PAUSE
        if self._last is not None and not runs_on:
            self._offset = min(self._offsets, key=lambda offset: abs(stated + offset - self._end))
        return stated + self._offset

    def _converted(self, packet: Any) -> list[Any]:
        import av

        try:
            sounds = self._decoder.decode(packet)
        except av.InvalidDataError:
            self.has_lost = True
            return []
        return [coded for sound in sounds for coded in self._encoded(sound)]

    def _encoded(self, sound: Any) -> list[Any]:
        """An encoder takes one kind of sound, and a broadcast may change from stereo to 5.1."""
        import av

        heard = sound and (sound.format.name, sound.layout.name, sound.rate)
        even = self._resampler.resample(None) if self._resampler and heard != self._heard else []
        if sound is not None:
            if heard != self._heard:
                new = self._stream.codec_context
                self._resampler = av.AudioResampler(new.format, new.layout, new.sample_rate)
            even = [*even, *self._resampler.resample(sound)]
        self._heard = heard
        return [coded for part in even if part for coded in self._stream.encode(self._timed(part))]

    def _timed(self, sound: Any) -> Any:
        """Right after the last, unless there is a real gap: an AVI's times are rough, or absent."""
        stated = None if sound.pts is None else round(sound.pts * sound.time_base * sound.rate)
        if self._sample is None or (stated or 0) > self._sample + _LONGEST_SLIP * sound.rate:
            self._sample = stated or 0
        sound.pts, sound.time_base = self._sample, Fraction(1, sound.rate)
        self._sample += sound.samples
        return sound
