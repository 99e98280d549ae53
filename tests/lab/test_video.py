"""A video gives the frames that its clock names, and says if any are lost."""

import sys
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from camera import LINEAR, SCALE, SETUP, assert_run, film, frame, write_video
from numpy.testing import assert_allclose

import fpgyro as fg

AXIS = {"axis": "30 px"} | SCALE | LINEAR


def h264(parameters="", **mux):
    options = {"crf": "5", "x264-params": f"keyint=19:scenecut=0:b-adapt=0:{parameters}"}
    return {"codec": "libx264", "pixels": "yuv420p", "options": options, "mux": mux}


VIDEOS = {
    "ffv1.avi": {"codec": "ffv1", "pixels": "gray"},
    "h264.avi": h264(),
    "h264.mp4": h264(),
    "h264.mts": h264(),
    "h264.m2ts": h264("open-gop=1"),
    "h264.mkv": h264(),
    "open.mp4": h264("open-gop=1"),
    "refresh.mp4": h264("intra-refresh=1:bframes=0"),
    "fragments.mp4": h264(movflags="frag_keyframe+empty_moov"),
    "hevc.mov": {
        "codec": "libx265",
        "pixels": "yuv420p",
        "options": {"x265-params": "log-level=none:keyint=19:pools=1:crf=5"},
    },
    "mjpeg.mov": {"codec": "mjpeg", "pixels": "yuvj420p", "options": {"qmin": "1", "qmax": "1"}},
    "mpeg2.ts": {"codec": "mpeg2video", "pixels": "yuv420p", "options": {"qmax": "2", "bf": "2"}},
    "wmv2.wmv": {"codec": "wmv2", "pixels": "yuv420p", "options": {"qmax": "2"}},
}


@pytest.mark.parametrize("name", VIDEOS)
def test_thinning_gives_the_frames_that_decoding_all_of_them_does(name):
    rng = np.random.default_rng(list(name.encode()))
    steps = rng.integers(0, 7, 400)  # a wrong frame shows
    film(name, steps=steps, **VIDEOS[name])
    every = fg.read_frames(name, **AXIS)
    assert_run(every, np.arange(400) / 10, steps.tolist(), atol=8)
    for stride in rng.integers(2, 44, 3):
        thinned = fg.read_frames(name, interval=stride / 10, **AXIS)
        np.testing.assert_array_equal(thinned.density, every.density[::stride])


@pytest.mark.parametrize("name", ["ffv1.avi", "h264.mkv", "h264.mts", "fragments.mp4", "a.mp4"])
def test_a_video_that_is_cut_short_says_so_and_gives_what_is_left(name):
    steps = np.random.default_rng(0).integers(0, 7, 400)
    film(name, steps=steps, **VIDEOS.get(name, h264(movflags="faststart")))
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: len(content) * 6 // 10 + 1])
    with pytest.warns(fg.ResultWarning) as caught:
        data = fg.read_frames(name, interval=1, **AXIS)
    assert "cut short" in str(caught[0].message)
    kept = np.round(10 * data.time.values).astype(int)
    assert 15 < kept.size < 30
    assert_run(data, kept / 10, steps[kept].tolist(), atol=8)


@pytest.mark.parametrize("name", ["ffv1.avi", "h264.mp4", "h264.mts"])
def test_lost_frames_are_named_and_keep_their_places(name):
    places = [0, 1, 2, 5, 6]
    film(name, steps=places, places=places, **VIDEOS[name])
    with pytest.warns(fg.ResultWarning, match=r"2 are missing, the first after 0\.2 s"):
        data = fg.read_frames(name, interval=15, time_lapse=True, **AXIS)
    assert_run(data, 15 * np.array(places), places, atol=8)


def test_a_recording_that_starts_between_key_frames_starts_at_the_next():
    film("h264.mts", steps=np.arange(60) % 7, **h264("bframes=0"))
    with av.open("h264.mts") as container:
        start = [packet.pos for packet in container.demux()][5]
    content = Path("h264.mts").read_bytes()
    Path("late.mts").write_bytes(content[: 3 * 188] + content[start:])
    steps = np.arange(19, 60) % 7
    assert_run(fg.read_frames("late.mts", **AXIS), np.arange(41) / 10, steps.tolist(), atol=8)


def test_sound_that_goes_on_longer_is_no_loss():
    with av.open("a.mkv", "w") as container:
        video, sound = container.add_stream("ffv1", 10), container.add_stream("pcm_s16le", 8000)
        video.width, video.height, video.pix_fmt = 62, 16, "gray"
        for _ in range(5):
            container.mux(video.encode(av.VideoFrame.from_ndarray(np.ones((16, 62), "u1"), "gray")))
        noise = av.AudioFrame.from_ndarray(np.zeros((1, 32000), "i2"), "s16", "stereo")
        noise.sample_rate, noise.pts = 8000, 0
        container.mux(sound.encode(noise))
    assert fg.read_frames("a.mkv", **AXIS).time.size == 5


@pytest.mark.parametrize(("count", "interval"), [(5, 15), (200, 15), (61, 1), (5, 0.02)])
def test_a_video_that_may_be_a_time_lapse_is_refused_until_that_is_said(count, interval):
    film("a.avi", "rawvideo", "gray", np.arange(count) % 7)
    assert_allclose(fg.read_frames("a.avi", **AXIS).time, np.arange(count) / 10)
    with pytest.raises(fg.InputError, match=r"0\.1 s apart.*--time-lapse.*--real-time"):
        fg.read_frames("a.avi", interval=interval, **AXIS)
    lapse, real = (
        fg.read_frames("a.avi", interval=interval, time_lapse=x, **AXIS) for x in (True, False)
    )
    assert_allclose(lapse.time, interval * np.arange(count))
    assert_allclose(real.time, np.arange(0, count / 10, max(interval, 0.1)))


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [("a.avi", "mpeg4", {}), ("a.mkv", "mpeg4", {"bf": "2"}), ("a.mkv", "mpeg2video", {"bf": "2"})],
)
@pytest.mark.parametrize("packet", [10, 11, 13])
def test_damaged_frames_and_those_that_lean_on_them_are_missing(name, codec, options, packet):
    rng = np.random.default_rng(0)
    noisy = (
        np.tile(frame(k % 7, rows=64), 3) + rng.integers(0, 25, (64, 186), "u1") for k in range(30)
    )
    pictures = [av.VideoFrame.from_ndarray(each, format="gray") for each in noisy]
    options = options | {"qmin": "2", "qmax": "2", "g": "9", "sc_threshold": "1000000000"}
    write_video(name, codec, "yuv420p", pictures, options=options)
    setup = AXIS | {"axis": "92 px"}
    whole = fg.read_frames(name, **setup).density
    with av.open(name) as container:
        content = [bytes(each) for each in container.demux() if each.size][packet]
    kept = len(content) // 4
    spoiled = content[:kept] + bytes(2 * kept) + content[3 * kept :]
    Path(name).write_bytes(Path(name).read_bytes().replace(content, spoiled))
    with pytest.warns(fg.ResultWarning, match="damaged"):
        data = fg.read_frames(name, **setup).density.dropna("time")
    assert 17 < data.time.size < 30
    np.testing.assert_array_equal(data, whole.sel(time=data.time))


def test_oblong_pixels_set_the_rows_and_are_named():
    film("a.mp4", steps=range(5), sample_aspect_ratio=Fraction(4, 3), **h264())
    with pytest.warns(fg.ResultWarning, match=r"1\.333 times as wide"):
        assert np.ptp(fg.read_frames("a.mp4", height="0.6 mm", **AXIS).rows) == 8


def test_a_tag_in_a_code_page_does_not_stop_the_reading():
    film("a.avi", "ffv1", "gray", range(5))
    Path("a.avi").write_bytes(Path("a.avi").read_bytes().replace(b"Lavf", b"5 \xb5m"))
    assert_run(fg.read_frames("a.avi", **SCALE), np.arange(5) / 10)


def test_what_cannot_be_timed_is_refused_with_the_remedy():
    for name in ("part1.mts", "part2.mts", "bare.h264"):
        film(name, steps=np.arange(40) % 7, **h264())
    Path("both.mts").write_bytes(2 * Path("part1.mts").read_bytes())
    for source, message in [
        ("part*.mts", "join them first"),
        ("bare.h264", "without times. Save it as MP4"),
        ("both.mts", "no clock that runs forward"),
    ]:
        with pytest.raises(fg.InputError, match=message):
            fg.read_frames(source, interval=1, **AXIS)


def test_a_missing_or_an_old_pyav_is_named(monkeypatch):
    film("a.avi", "rawvideo", "gray", range(5))
    monkeypatch.setattr(av, "__version__", "16.1.0")
    for module in (av, None):
        monkeypatch.setitem(sys.modules, "av", module)
        with pytest.raises(fg.InputError, match=r"PyAV 17 or later.*pip install av"):
            fg.read_frames("a.avi", **SETUP)


def test_a_first_frame_that_is_held_for_longer_is_no_loss():
    film("a.mp4", steps=range(5), places=[0, 3, 4, 5, 6], **h264("bframes=0"))
    assert_run(fg.read_frames("a.mp4", interval=15, time_lapse=True, **AXIS), atol=8)
