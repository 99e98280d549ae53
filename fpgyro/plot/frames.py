"""The check figure of camera frames: is the region right, and is the axis on the peak?"""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D

from fpgyro.errors import InputError
from fpgyro.plot import style

# Okabe and Ito's orange and sky blue show on black and on white.
_REGION, _AXIS = "#E69F00", "#56B4E9"


def _limits(centres: np.ndarray) -> tuple[float, float]:
    """The outer edges of the preview's blocks. The first starts at pixel −0.5."""
    return -0.5, float(centres[-1] + centres[0] + 0.5)


def frames_check(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the last frame with the region that was averaged and the axis.

    Parameters
    ----------
    dataset
        A result of `read_frames`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, in pixels, as `axis` and `rows` are given.

    Examples
    --------
    >>> import numpy as np, tifffile
    >>> peak = np.exp(-(((np.arange(200) - 90) / 20) ** 2))
    >>> _ = tifffile.imwrite("simulated.tif", np.uint16([500 + 900 * peak] * 50))
    >>> fg.plot.frames_check(fg.read_frames("simulated.tif", pixel_size="0.1 mm")).get_xlabel()
    'column (pixels)'
    """
    if not isinstance(dataset, xr.Dataset) or "preview" not in dataset:
        raise InputError("There is no preview image to draw. Give a result of read_frames.")
    ax = style.axes(ax)
    picture = dataset["preview"]
    (left, right), (top, bottom) = _limits(picture["column"].values), _limits(picture["row"].values)
    # A square-root scale shows the dim walls beside the bright core.
    ax.imshow(picture.values, cmap="gray", norm=PowerNorm(0.5), extent=(left, right, bottom, top))
    if abs(right - left) > 4 * abs(bottom - top):  # a thin strip would be unreadable
        ax.set_aspect("auto")

    (first, stop), (upper, lower) = dataset.attrs["columns"], dataset.attrs["rows"]
    corner, axis = (first - 0.5, upper - 0.5), dataset.attrs["axis_pixel"]
    region = Rectangle(corner, stop - first, lower - upper, fill=False, color=_REGION, lw=2)
    region.set(
        label=f"region, {dataset.attrs['height'] * 1e3:.3g} mm high", clip_on=False, zorder=3
    )
    slope = dataset.attrs.get("axis_slope", 0.0)
    along = Affine2D.from_values(1, 0, slope, 1, -slope * (upper + lower - 1) / 2, 0) + ax.transData
    region.set_transform(along)
    ax.add_patch(region)
    label = f"axis, {dataset.attrs['axis_method']} at {axis:.1f} px"
    ax.plot([axis, axis], [top, bottom], "--", color=_AXIS, label=label, transform=along)
    ax.set(xlabel="column (pixels)", ylabel="row (pixels)", xlim=(left, right), ylim=(bottom, top))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return ax
