"""One track of sound or subtitles, on its way from a movie to its repaired copy."""

from fractions import Fraction
from typing import Any

from tlals_core.imaging.clip_files.timeline import LONGEST_PAUSE

_LONGEST_SLIP = 0.02  # seconds


class Track:
    """One stream's packets, moved from the file's clock to the clip's by one of the `offsets`.

    `cut_at` is the time, in the stream's ticks, at which an edit ends it.
    """

    def __init__(
        self, stream: Any, converts: bool, offsets: tuple[Fraction, ...], cut_at: int | None
    ) -> None:
        self.reached, self.has_lost = Fraction(-1), False
        self._stream, self._converts, self._offsets = stream, converts, offsets
        self._offset, self._end = offsets[0], Fraction(0)
        self._cut_at = cut_at
        self._last: int | None = None
        self._sample: int | None = None  # where the converted sound has got to
        self._decoder: Any = None
        self._resampler: Any = None
        self._heard: object = None

    def packets_for(self, packet: Any) -> list[Any]:
        tick, cut_at = packet.time_base, self._cut_at
        is_cut = None not in (cut_at, packet.pts) and 0 < cut_at - packet.pts <= packet.duration
        if is_cut:
            packet.duration = cut_at - packet.pts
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
            return self._converted(packet, self._end if is_cut else None)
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

    def _converted(self, packet: Any, end: Fraction | None = None) -> list[Any]:
        import av

        try:
            sounds = self._decoder.decode(packet)
        except av.InvalidDataError:
            self.has_lost = True
            return []
        if end is not None and sounds and sounds[-1].pts is not None:
            sounds[-1] = _until(end, sounds[-1])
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


def _until(end: Fraction, sound: Any) -> Any:

    import av

    stamp, tick = sound.pts, sound.time_base
    count = round((end - stamp * tick) * sound.rate)
    if not 0 < count < sound.samples:
        return sound
    queue, sound.pts = av.AudioFifo(), None
    queue.write(sound)
    kept = queue.read(count)
    kept.pts, kept.time_base = stamp, tick
    return kept
