"""Simulated frames with a known peak, and the files that hold them."""

import av
import numpy as np
from numpy.testing import assert_allclose

SCALE = {"pixel_size": "0.1 mm"}
SETUP = SCALE | {"interval": "15 s"}
LINEAR = {"response": "linear"}
X265 = {"x265-params": "lossless=1:log-level=none:pools=1"}


def frame(k, dtype=np.uint8, rows=12):
    """A level of 20, and a peak of 30 k at column 30."""
    line = 20 + 30 * k * np.exp(-(((np.arange(62) - 30) / 7) ** 2))
    return np.tile(line, (rows, 1)).round().astype(dtype)


def stack(count=5, dtype=np.uint16, rows=12):
    return np.array([frame(k, dtype, rows) for k in range(count)])


def assert_run(data, times=(0, 15, 30, 45, 60), steps=None, atol=0.01):
    assert_allclose(data.time, times, atol=1e-6)
    assert_allclose(data.density[:, 0], 20 + 30 * np.array(steps or range(len(times))), atol=atol)


def raw_picture(pixels, *planes):
    """A video frame whose planes hold these values as they are. A number fills its plane."""
    picture = av.VideoFrame(*planes[0].shape[::-1], pixels)
    kind = np.dtype("<u2" if pixels.endswith("le") else "u1")
    for plane, values in zip(picture.planes, planes, strict=False):
        padded = np.zeros((plane.height, plane.line_size // kind.itemsize), kind)
        padded[:, : plane.width] = np.round(values)
        plane.update(padded.tobytes())
    return picture


def write_video(name, codec, pixels, pictures, places=None, mux=None, options=None, **tags):
    """At 10 frames a second. `places` number the frames, and `tags` are set on the codec."""
    with av.open(name, "w", options=mux or {}) as container:
        stream = container.add_stream(codec, rate=10, options=options or {})
        stream.width, stream.height, stream.pix_fmt = pictures[0].width, pictures[0].height, pixels
        for tag, value in tags.items():
            setattr(stream.codec_context, tag, value)
        for place, picture in zip(places or range(len(pictures)), pictures, strict=True):
            picture.pts = place
            if "color_range" in tags:
                picture.color_range = tags["color_range"]
            container.mux(stream.encode(picture))
        container.mux(stream.encode())


def film(name, codec, pixels, steps, **settings):
    pictures = [av.VideoFrame.from_ndarray(frame(k, rows=16), format="gray") for k in steps]
    write_video(name, codec, pixels, pictures, **settings)
