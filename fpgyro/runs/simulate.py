"""Simulated camera frames, for trying the tools and for rehearsing a run."""

import io
import math
import secrets
import shutil
from pathlib import Path

import numpy as np
import tifffile
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import Cells, SolidBodyRotation, require_solid_body
from fpgyro.results import bins, files
from fpgyro.runs.light_sheet import Camera
from fpgyro.runs.posing import check_cells, refuse_unused
from fpgyro.units import Array, Measure
from fpgyro.version import SIMULATED

MAX_PIXELS, MAX_TOTAL = 25_000_000, 2_000_000_000

_DARK_LEVEL, _DARK_PATTERN = 100, 2.0
_SATURATED = 6e4  # photons, which leaves room in 16 bits for their noise


def _tiff(image: Array, pixel: float, time: float | None) -> bytes:
    metadata: dict[str, object] = {"axes": "YX", "Description": SIMULATED}
    metadata |= {f"PhysicalSize{axis}": 1e6 * pixel for axis in "XY"}
    if time is not None:
        metadata["Plane"] = {"DeltaT": [time], "DeltaTUnit": ["s"]}
    memory = io.BytesIO()
    tifffile.imwrite(memory, image.astype(np.uint16), ome=True, metadata=metadata)
    return memory.getvalue()


def _check_places(folder: Path, dark: Path, overwrite: bool) -> None:
    """Even with `overwrite`, only simulated frames are replaced."""
    files.check_target(dark, overwrite, "overwrite=True (--force)")
    if not folder.parent.is_dir() or folder.is_file() or dark.parent.resolve() == folder.resolve():
        raise InputError(
            f"folder = {folder} must be a folder of its own, without the dark frame, inside one "
            "that exists."
        )
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    for path in [*present, dark] if dark.exists() else present:
        if not path.is_file() or SIMULATED.encode() not in path.read_bytes():
            raise InputError(
                f"{path} is not a simulated frame, and would be lost. Write elsewhere."
            )
    if present and not overwrite:
        raise InputError(f"{folder} has frames. Pass overwrite=True (--force) to replace them.")


def _put_in_place(scratch: Path, folder: Path) -> None:
    """A folder that exists is kept, for a shell or this process may be in it."""
    if not folder.is_dir():
        scratch.rename(folder)
        return
    for old in list(folder.iterdir()):
        old.unlink()
    for new in list(scratch.iterdir()):
        shutil.move(new, folder)


def _heights(flow: SolidBodyRotation, height: Measure, gap: Measure, pixel: float) -> Array:
    """The edges of the rows of pixels, from the bottom of a frame up."""
    tall = units.optional_size(height, "height", "length") or flow.depth or 0.005
    if not (depth := flow.depth):
        refuse_unused("a vessel without a depth", floor_gap=gap)
        return pixel * np.arange(min(max(round(tall / pixel), 1), MAX_PIXELS) + 1)
    bottom = max(depth - tall, 0) / 2 if gap is None else units.scalar(gap, "floor_gap", "length")
    tall = depth - bottom if height is None else tall
    if bottom + max(tall, pixel) > depth * (1 + units.ROUNDING):
        raise InputError(
            f"Frames of height = {tall:g} m, with floor_gap = {bottom:g} m, would pass the lid at "
            f"{depth:g} m. Lower either; write '30 mm' for millimetres."
        )
    rows = min(max(int(tall / pixel * (1 + 1e-9)), 1), MAX_PIXELS)
    return np.minimum(bottom + pixel * np.arange(rows + 1), depth)


def simulate(
    swimmer: Cells,
    flow: SolidBodyRotation,
    times: Measure = range(0, 901, 15),
    folder: files.PathLike = "frames",
    *,
    dark: files.PathLike = "dark.tif",
    pixel_size: Measure = "0.05 mm",
    height: Measure = None,
    floor_gap: Measure = None,
    background: float = 1.0,
    photons: float = 30.0,
    sheet_thickness: Measure = 0.0,
    seed: int | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Write simulated frames of a spin, with photon noise, and a dark frame.

    The frames are 16-bit OME-TIFF, and span the vessel. Each is marked as simulated, in its name
    and in its metadata, and so are the profiles and fits that are made from them.

    Parameters
    ----------
    swimmer, flow, times
        As for `solve`.
    folder, dark
        Where the frames and the dark frame go.
    pixel_size, height
        Of one pixel and of the frames, in m. By default the frames are 5 mm high, or show the whole
        of a vessel that has a depth.
    floor_gap
        In such a vessel, from the floor to the bottom of the frames. By default they are centred.
    background
        β, the number of non-motile cells for each swimming one. They start uniform, and sink and
        diffuse as the swimmers do: in the cylinder they thin out as exp(−2γwt), and light up the
        wall on which they are thrown.
    photons
        The count in a pixel of the mixed suspension. Four times as many halve the noise.
    sheet_thickness
        That of the light sheet, in m.
    seed
        For the noise. By default, a new one is drawn.
    overwrite
        Whether simulated frames may be replaced. No other file ever is.

    Returns
    -------
    xarray.Dataset
        The solution that the frames show, with the noise's seed as ``noise_seed``.

    Examples
    --------
    >>> truth = fg.simulate(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [0, 300], seed=1)
    >>> data = fg.read_frames("frames", pixel_size="0.05 mm", interval=300, dark="dark.tif")
    >>> round(data.density[0].mean().item())
    30
    """
    check_cells(swimmer, flow)
    require_solid_body(flow, "simulate", "Use solve for its density.", endless=False)
    times = bins.output_times(times)
    folder = Path(folder).expanduser().resolve()  # it may be a link, or "."
    dark = Path(dark).expanduser()
    pixel = units.scalar(pixel_size, "pixel_size", "pixel size", positive=True)
    rows = (heights := _heights(flow, height, floor_gap, pixel)).size - 1
    columns = 2 * int(flow.radius / pixel * (1 + 1e-9))
    if columns < 20 or rows * columns > min(MAX_PIXELS, MAX_TOTAL / times.size):
        raise InputError(
            f"pixel_size = {pixel:g} m makes {times.size:,} frames of {columns:,} x {rows:,} "
            f"pixels. The limits are 20 columns, {MAX_PIXELS:,} pixels in a frame and "
            f"{MAX_TOTAL:,} in all. Check its unit, and the height's."
        )
    beta = units.scalar(background, "background", "number")
    photons = units.scalar(photons, "photons", "number", positive=True)
    sheet = units.scalar(sheet_thickness, "sheet_thickness", "length")
    if sheet > flow.radius:
        raise InputError(f"sheet_thickness = {sheet:g} m is above the radius. Write '2 mm' for mm.")
    seed = secrets.randbits(53) if seed is None else units.integer(seed, "seed", 0, 2**63 - 1)
    _check_places(folder, dark, overwrite)

    # Rows of pixels share a band only if the result would otherwise be too large.
    share = math.ceil(rows * times.size * max(columns, 2 * bins.COUNT) / bins.MAX_VALUES)
    cuts = np.append(heights[: -1 : share if flow.depth else rows], heights[-1])
    bands = cuts.searchsorted(heights[-2::-1], "right") - 1
    camera = Camera(times, cuts, pixel, columns, sheet)
    run, swimming = camera.seen(swimmer, flow)
    resting = camera.background(swimmer, flow) if beta else 0.0
    light = photons * (swimming + beta * resting) / (1 + beta)
    if (peak := light.max()) > _SATURATED:
        place = "wall, where cells pile up" if light[..., -1].max() == peak else "peak"
        raise InputError(
            f"photons = {photons:g} saturates the {place}. Use "
            f"{_SATURATED * photons / peak:.2g} or fewer."
        )
    rng = np.random.default_rng(seed)
    offsets = np.round(rng.normal(_DARK_LEVEL, _DARK_PATTERN, (rows, columns)))
    scratch = folder.with_name(f".{secrets.token_hex(6)}.part")
    try:
        scratch.mkdir()
        for i, (time, mean) in enumerate(zip(times.tolist(), light, strict=True)):
            image = offsets + rng.poisson(mean[bands])
            files.write_whole({scratch / f"simulated_{i:05d}.tif": _tiff(image, pixel, time)})
        files.write_whole({dark: _tiff(offsets, pixel, None)})
        _put_in_place(scratch, folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return run.assign_attrs(noise_seed=seed)
