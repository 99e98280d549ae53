"""Video, decoded by PyAV one frame at a time."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from operator import contains
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro.errors import InputError, warn
from fpgyro.lab.frames.frame import Frame, Pixels, Record, check_pixels
from fpgyro.lab.frames.response import UNSTATED, grey, numbered
from fpgyro.units import Array

_ENDINGS = "avi mp4 mov m4v mkv webm mts m2ts ts mpg mpeg wmv flv 3gp mxf h264 h265 hevc mjpeg"
SUFFIXES = tuple(f".{ending}" for ending in _ENDINGS.split())
SOURCE = "the video's clock"

_LOSSLESS = ("rawvideo", "ffv1", "png", "huffyuv", "ffvhuff", "utvideo", "qtrle", "tiff")
_TESTED = (
    r"gray(1[0246]le|16be)?|yuvj?a?4[0-4]{2}p(1[026]le)?|yuyv422|uyvy422|nv12|nv21|pal8"
    r"|[a0]?(rgb|bgr)(24|a|0|48.e|a64.e)?|gbra?p(1[026]le)?"
)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import av
    except ImportError:
        av = None  # type: ignore[assignment]
    version = int(av.__version__.split(".")[0]) if av else 0
    if version < 17:  # older ones misread full range
        raise InputError(
            f"{path} is a video, which needs PyAV 17 or later. Run `pip install av --upgrade`."
        )
    # Before version 19, a tag that is not UTF-8 is an error.
    options: dict[str, Any] = {"metadata_errors": "ignore"} if version < 19 else {}
    # Given a file, and not a name, FFmpeg cannot take it for an address.
    with path.open("rb") as file, av.open(file, "r", **options) as container:
        if not container.streams.video:
            raise InputError(f"{path} holds no video. Check the name.")
        if container.format.flags & av.format.Flags.no_timestamps.value:
            raise InputError(f"{path} holds frames without times. Save it as MP4, or as images.")
        yield container


def _packets(container: Any, video: Any, *others: Any) -> Iterator[tuple[Any, bool]]:
    """Each packet, and whether the video is spoiled there: from a corrupt one to a key frame."""
    spoiled = False
    for packet in container.demux(video, *others):
        if packet.stream is video:
            spoiled = packet.is_corrupt or (spoiled and not packet.is_keyframe and packet.size > 0)
        yield packet, spoiled


def _until_anchors(pictures: Iterator[Any]) -> Iterator[list[Any]]:
    """Each run of B-frames together with the frame after it."""
    from av.video.frame import PictureType

    group = []
    for picture in pictures:
        group.append(picture)
        if picture.pict_type != PictureType.B:
            yield group
            group = []
    yield group


class _Video:
    """Reads frames by their `stamps`, in ticks of its clock. It is quickest in order.

    A seek may land after the frame that is wanted, so it never seeks. It reads on, and does not
    decode what lies before the last key frame.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.damaged: set[float] = set()
        self.stamps: list[int] = []
        self._keys: list[int] = []
        with _opened(path) as container:
            stream = container.streams.video[0]
            self.codec, self.tick = stream.codec_context.name, stream.time_base
            self.aspect = float(stream.sample_aspect_ratio or 1)
            check_pixels(path, stream.codec_context.width, stream.codec_context.height)
            # AVI has no times of display, only a frame's place in the file.
            self.counted = container.format.name == "avi"
            self._index(container, stream)
        self._start = self._place = -np.inf
        self._frames = self._decoded()
        self._place, self.latest = next(self._frames)
        del self.stamps[: bisect_left(self.stamps, self._place)]  # they need an earlier key frame

    def _index(self, container: Any, stream: Any) -> None:
        end, broken, streams = 0.0, False, container.streams
        for packet, spoiled in _packets(container, stream, *streams.audio, *streams.subtitles):
            if packet.size and (stamp := packet.dts if self.counted else packet.pts) is not None:
                end = max(end, (stamp + (packet.duration or 0)) * float(packet.time_base))
                broken |= packet.is_corrupt
                if packet.stream is stream and not (packet.is_discard or spoiled):
                    self.stamps.append(stamp)
                    self._keys += [stamp] * (packet.is_keyframe and not self.counted)
        if not self.stamps or self._keys != sorted(set(self._keys)):
            raise InputError(f"{self._path} has no clock that runs forward. Save it as images.")
        self.stamps.sort()
        length = (stream.frames if self.counted else stream.duration) or 0
        promised = float(length * self.tick) or (container.duration or 0) / 1e6
        if container.format.name == "mpegts":  # it states no length, but has packets of one size
            broken |= all(self._path.stat().st_size % size for size in (188, 192, 204))
        if broken or promised > end * (1 + 1.5 / len(self.stamps)):
            warn(
                f"{self._path} is cut short or damaged: it holds {end:.4g} s"
                + f" of the {promised:.4g} s that it states" * (promised > 1.001 * end)
                + ". What is whole was read."
            )

    def _pictures(self) -> Iterator[Any]:
        with _opened(self._path) as container:
            stream, idle = container.streams.video[0], False
            for packet, spoiled in _packets(container, stream):
                if packet.is_keyframe and (idle := (packet.pts or 0) < self._start):
                    stream.codec_context.flush_buffers()
                yield from () if idle or spoiled else packet.decode()

    def _decoded(self) -> Generator[tuple[float, Any], None, None]:
        """Each stamp and frame. Damage lasts until a key frame, and reaches back to B-frames."""
        count, damaged = iter(self.stamps), False
        for group in _until_anchors(self._pictures()):
            corrupt = any(frame.is_corrupt for frame in group)
            for frame in group:
                damaged = corrupt or (damaged and not frame.key_frame)
                if (stamp := next(count, None) if self.counted else frame.pts) is not None:
                    self.damaged |= {stamp} if damaged else set()
                    yield stamp, frame

    def close(self) -> None:
        self._frames.close()

    def _find(self, stamp: int) -> Any:
        before = bisect_right(self._keys, stamp)
        self._start = self._keys[before - 1] if before else -np.inf
        if stamp < self._place:
            self._frames, self._place = self._decoded(), -np.inf
        while self._place < stamp:
            self._place, self.latest = next(self._frames, (np.inf, None))
        if self._place > stamp and self._keys:  # a key frame may give no whole picture at once
            self._keys = []
            return self._find(stamp)
        if self._place > stamp:
            raise OSError("it cannot be decoded")
        return self.latest

    def read(self, stamp: int) -> Pixels:
        frame = self._find(stamp)
        name, deep = frame.format.name, _bits(frame) > 8
        if name.startswith("gray"):
            wanted = (name if name.endswith("le") else "gray16le") if deep else "gray"
        else:
            wanted = "rgb48le" if deep else "rgb24"
        pixels = frame.to_ndarray(format=wanted)
        if frame.format.has_palette:
            grey(self._path, pixels)
        return np.rot90(pixels, round(frame.rotation / 90))


def _bits(frame: Any) -> int:
    return int(max(part.bits for part in frame.format.components))


def _record(path: Path, video: _Video) -> Record:
    frame, usual = video.latest, None if video.codec in _LOSSLESS else UNSTATED
    name, bits = frame.format.name, _bits(frame)
    if not re.fullmatch(_TESTED, name):
        raise InputError(f"{path} has {name} pixels, which may be misread. Save it as TIFF images.")
    black, white = 0, None
    if name.startswith("gray") and (bits == 8 or name.endswith("le")):  # it is read as stored
        limited = frame.color_range == 1
        black, white = (16 << bits - 8, 235 << bits - 8) if limited else (0, 2**bits - 1)
    elif name.startswith("yuv") and bits > 8:  # FFmpeg shifts the bits, and does not scale them
        white = 2**16 - 2 ** (16 - bits) if frame.color_range == 2 else 255 << 8
    record = Record(
        SOURCE,
        aspect=video.aspect,
        curve=numbered(frame.color_trc) or usual,
        black=black,
        white=white,
    )
    return record.turned(round(frame.rotation / 90))


def _steps(gaps: Array, exact: bool) -> Array:
    """The places by which each frame follows the last. Encoders often hold the first for longer."""
    if gaps.size < 2:
        return np.ones(gaps.size)
    usual, rounding = (gaps.min(), 0) if exact else (np.median(gaps), 1)
    return np.append(1, np.where(gaps - rounding > 1.75 * usual, np.round(gaps / usual), 1)[1:])


def frames(path: Path, keep_open: ExitStack) -> list[Frame]:
    """Every frame, with its time on the video's clock. A lost frame keeps its place."""
    video = _Video(path)
    keep_open.callback(video.close)
    record, stamps = _record(path, video), video.stamps
    seconds = [float((stamp - stamps[0]) * video.tick) for stamp in stamps]
    steps = _steps(np.diff(np.array(stamps, float)), video.counted)
    if lost := int(steps.sum()) - steps.size:
        warn(
            f"{path} has lost frames, or its rate varies: {lost:,} are missing, the first after "
            f"{seconds[np.argmax(steps > 1)]:.4g} s. The others keep their times."
        )
    return [
        Frame(
            path,
            partial(video.read, stamp),
            replace(record, time=time),
            int(place),
            damaged=partial(contains, video.damaged, stamp),
        )
        for stamp, time, place in zip(stamps, seconds, np.cumsum([0, *steps]), strict=True)
    ]
