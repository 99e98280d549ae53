"""Datasets on disk: written whole or not at all, and stamped with a format version."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from fpgyro.errors import InputError
from fpgyro.version import FORMAT_VERSION, __version__

PathLike: TypeAlias = str | os.PathLike[str]


def stamp(kind: str) -> dict[str, Any]:
    """The attributes that every dataset of ours carries. `kind` says what it holds."""
    return {"kind": kind, "fpgyro_version": __version__, "format_version": FORMAT_VERSION}


def check_format(found: Any, path: Path) -> None:
    """Refuse what this release cannot read whole."""
    if found is None:
        raise InputError(
            f"{path} was not written by fpgyro: it has no format_version. Try xarray.open_dataset."
        )
    if found != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, but fpgyro {__version__} reads only up to "
            f"{FORMAT_VERSION}. Upgrade fpgyro."
        )


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a scratch path that becomes `path` only if the block ends well."""
    scratch = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_target(path: Path, overwrite: bool, remedy: str) -> None:
    """Refuse a path that cannot or must not be written. `remedy` says how to overwrite."""
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Make it, or choose another.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The folder {path.parent} is not writable. Choose another.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass {remedy} to replace it.")


def save(dataset: xr.Dataset | xr.DataArray, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a dataset as NetCDF, whole or not at all.

    Parameters
    ----------
    dataset
        Any result of fpgyro. A DataArray becomes a dataset with one variable.
    path
        The file to write.
    overwrite
        Whether an existing file may be replaced.

    Examples
    --------
    >>> end = fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())
    >>> fg.save(end, "steady.nc")
    >>> fg.load("steady.nc").identical(end)
    True
    """
    path = Path(path).expanduser()
    check_target(path, overwrite, "overwrite=True")
    if isinstance(dataset, xr.DataArray):
        dataset = dataset.to_dataset(name=dataset.name or "values")
    if "format_version" not in dataset.attrs:
        dataset = dataset.assign_attrs(stamp("derived") | dataset.attrs)
    with whole_file(path) as scratch:
        dataset.to_netcdf(scratch, engine="h5netcdf")


def load(path: PathLike) -> xr.Dataset:
    """Read a dataset that fpgyro wrote into memory, and close the file.

    Parameters
    ----------
    path
        A NetCDF file from the command line, `save` or ``Dataset.to_netcdf``.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        with path.open("rb") as file:
            classic = file.read(3) == b"CDF"
        dataset = xr.load_dataset(
            path, engine="scipy" if classic else "h5netcdf", decode_timedelta=False
        )
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(
            f"{path} is not a NetCDF file, or is damaged ({error}). Give a .nc file from fpgyro."
        ) from error
    check_format(dataset.attrs.get("format_version"), path)
    return dataset
