"""AVI, MP4 and MOV, decoded by PyAV one frame at a time."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Frame, Pixels, Record, check_pixels

SUFFIXES = (".avi", ".mp4", ".mov", ".m4v", ".mkv", ".webm", ".mts")
SOURCE = "the video's clock"

_LOSSLESS = ("rawvideo", "ffv1", "png", "huffyuv", "ffvhuff", "utvideo", "qtrle", "tiff")
_NEAR = 100  # frames: decoding so many costs about as much as a seek


class _Decoder:
    """Reads frames by their number. It is quickest if they are asked for in order.

    `stamps` are their times of display, or None if the file cannot be sought by those.
    """

    def __init__(self, opened: Callable[[], Any], stamps: list[int] | None) -> None:
        self._opened, self._stamps = opened, stamps
        self._restart()

    def _restart(self) -> None:
        self._container = self._opened()
        self._frames: Iterator[Any] = self._container.decode(video=0)
        self._index, self._frame = -1, None

    def _find(self, index: int) -> Any:
        if self._stamps is None and index < self._index:
            self._restart()
        elif self._stamps is not None and not 0 <= index - self._index <= _NEAR:
            self._container.seek(self._stamps[index], stream=self._container.streams.video[0])
            self._frames, self._index = self._container.decode(video=0), -1
        while self._index < index and (frame := next(self._frames, None)) is not None:
            place = (
                self._index + 1 if self._stamps is None else bisect_left(self._stamps, frame.pts)
            )
            self._index, self._frame = place, frame
        if self._index != index:
            raise OSError("it cannot be decoded")
        return self._frame

    def read(self, index: int) -> Pixels:
        frame = self._find(index)
        deep = max(part.bits for part in frame.format.components) > 8
        if frame.format.name.startswith("gray"):
            wanted = frame.format.name if frame.format.name.endswith("le") else "gray16le"
            pixels = frame.to_ndarray(format=wanted if deep else "gray")
        else:
            pixels = frame.to_ndarray(format="rgb48le" if deep else "rgb24")
        return np.rot90(pixels, round(frame.rotation / 90))


def frames(path: Path, keep_open: ExitStack) -> list[Frame]:
    """Every frame, with its time on the video's clock."""
    try:
        import av
    except ImportError:
        raise InputError(
            f"{path} is a video, which needs PyAV. Install it with `pip install av`, or with "
            "`pip install -e '.[video]'` in a clone of fpgyro."
        ) from None

    def opened() -> Any:
        # Given a file, and not a name, FFmpeg cannot take it for an address.
        return keep_open.enter_context(av.open(keep_open.enter_context(path.open("rb")), "r"))

    container = opened()
    if not container.streams.video:
        raise InputError(f"{path} holds no video. Check the name.")
    stream = container.streams.video[0]
    check_pixels(path, stream.width, stream.height)
    # AVI has no times of display, only a frame's place in the file.
    can_seek = "avi" not in container.format.name
    stamps = sorted(
        stamp
        for packet in container.demux(stream)
        if packet.size and not packet.is_discard
        if (stamp := packet.pts if can_seek else packet.dts) is not None
    )
    if not stamps or stream.time_base is None:
        raise InputError(f"{path} holds no frames with times. Save it as MP4, or as images.")
    codec = stream.codec_context.name
    compressed = "" if codec in _LOSSLESS else f"{codec} video"
    decoder = _Decoder(opened, stamps if can_seek else None)
    seconds = [float((stamp - stamps[0]) * stream.time_base) for stamp in stamps]
    return [
        Frame(path, partial(decoder.read, i), Record(SOURCE, time, compressed=compressed), i)
        for i, time in enumerate(seconds)
    ]
