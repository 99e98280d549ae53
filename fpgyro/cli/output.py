"""What commands print, and where their dataset and figure go."""

import io
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import fpgyro as fg
from fpgyro.cli.options import option
from fpgyro.errors import InputError
from fpgyro.model import AnyFlow, naming
from fpgyro.results.files import check_target, write_whole

if TYPE_CHECKING:
    import xarray as xr

OUTPUT = option(
    "The dataset; the figure goes beside it. By default, a free name in this folder.", "FILE.nc"
)
FORCE = typer.Option(False, "--force", help="Replace existing files.")

_SPELLED = {"stability": "lambda", "gamma_radius": "gamma R", "shear_number": "S/d_r"}


def describe(swimmer: Any, flow: AnyFlow) -> None:
    """Print the flow and the dimensionless numbers."""
    numbers = fg.dimensionless(swimmer, flow)._asdict().items()
    values = ", ".join(f"{_SPELLED.get(name, name)} = {x:.3g}" for name, x in numbers)
    typer.echo(f"{naming.caption(flow)}: {values}")


def choose_path(output: Path | None, force: bool, stem: str) -> Path:
    """Choose the dataset's path before any work, so that no result lacks a place."""
    if output is None:
        paths = (Path(f"{stem}-{i}.nc" if i > 1 else f"{stem}.nc") for i in itertools.count(1))
        output = next(p for p in paths if not (p.exists() or p.with_suffix(".png").exists()))
    output = output.expanduser()
    if output.suffix.lower() != ".nc":
        raise InputError(f"--output {output} must end in .nc: it is a NetCDF file.")
    for path in (output, output.with_suffix(".png")):
        check_target(path, force, "--force")
    return output


def write(dataset: "xr.Dataset", figure: Any, path: Path, force: bool) -> None:
    """Store the dataset and its Matplotlib figure, and say where."""
    from fpgyro.results.storage import encode

    picture, drawn = path.with_suffix(".png"), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=130)
    check_target(path, force, "--force")  # it may have appeared while we worked
    write_whole({path: encode(dataset), picture: drawn.getvalue()})
    typer.echo(f"Wrote {path} and {picture}")


def blank_figure() -> Any:
    """A Matplotlib figure that needs no screen."""
    from matplotlib.figure import Figure

    return Figure(layout="constrained")
