"""Datasets as NetCDF, stamped with a format version."""

import io
from pathlib import Path
from typing import Any

import h5py
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.results import files
from fpgyro.results.files import PathLike
from fpgyro.results.specification import with_uniform_text
from fpgyro.version import FORMAT_VERSION, __version__, stamp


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


def without_fill_values(dataset: xr.Dataset) -> xr.Dataset:
    """Mark the coordinates so that they are written with no _FillValue, as CF asks."""
    dataset = dataset.copy()
    for name in dataset.coords:
        dataset.variables[name].encoding["_FillValue"] = None
    return dataset


def with_solver_index(dataset: xr.Dataset) -> xr.Dataset:
    """Index a comparison by `solver` too, for xarray keeps ``.sel(method=...)`` for itself."""
    if "method" not in dataset.coords or "solver" in dataset.xindexes:
        return dataset
    if "solver" not in dataset.variables:
        dataset = dataset.assign_coords(solver=dataset["method"].variable.to_base_variable())
    indexable = "solver" in dataset.coords and dataset["solver"].dims == ("method",)
    return dataset.set_xindex("solver") if indexable else dataset


def _netcdf(dataset: xr.Dataset) -> bytes:
    # HDF5 crashes the process if the disk refuses a write, so it never sees the disk.
    # `to_netcdf` fails on a buffer while a Dask client is open: it asks the cluster for a lock.
    memory = io.BytesIO()
    with xr.backends.H5NetCDFStore.open(memory, mode="w", lock=False) as store:
        dataset.compute().dump_to_store(store)
    return memory.getvalue()


def _name_bad_attribute(dataset: xr.Dataset) -> None:
    owners = {"the dataset": dataset.attrs} | {
        repr(name): variable.attrs for name, variable in dataset.variables.items()
    }
    for owner, attrs in owners.items():
        for key, value in attrs.items():
            try:
                _netcdf(xr.Dataset(attrs={key: value}))
            except Exception:  # xarray, h5netcdf and h5py each have their own
                raise InputError(
                    f"NetCDF cannot hold attrs[{key!r}] = {value!r:.60} of {owner}. Make it text, "
                    "a number or a flat list of numbers, with text for its name, or delete it."
                ) from None


def encode(dataset: xr.Dataset | xr.DataArray) -> bytes:
    """The content of the file that `save` writes."""
    if isinstance(dataset, xr.DataArray):
        dataset = dataset.to_dataset(name=dataset.name or "values")
    if "format_version" not in dataset.attrs:
        dataset = dataset.assign_attrs(stamp("derived") | dataset.attrs)
    try:
        return files.sealed(_netcdf(without_fill_values(with_uniform_text(dataset))))
    except MemoryError:
        raise
    except Exception:
        _name_bad_attribute(dataset)
        raise


def decode(content: bytes, path: Path) -> xr.Dataset:
    """The dataset in a file's content."""
    if not files.is_intact(content):
        raise InputError(f"{path} is damaged. Restore it from a copy, or compute it again.")
    engine = "scipy" if content.startswith(b"CDF") else "h5netcdf"
    try:
        if engine == "h5netcdf":  # which prints a traceback of its own if these cannot be read
            with h5py.File(io.BytesIO(content)) as file:
                dict(file.attrs)
        dataset = xr.load_dataset(io.BytesIO(content), engine=engine, decode_timedelta=False)
    except MemoryError:
        raise
    except Exception as error:  # a damaged file can make HDF5's wrappers raise anything
        raise InputError(
            f"{path} is not a NetCDF file, or is damaged ({error}). Give a .nc file from fpgyro."
        ) from error
    check_format(dataset.attrs.get("format_version"), path)
    dataset.encoding["source"] = str(path)
    return with_solver_index(with_uniform_text(dataset))


def save(dataset: xr.Dataset | xr.DataArray, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a dataset as NetCDF, whole or not at all, with a checksum that `load` checks.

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
    files.check_target(path, overwrite, "overwrite=True")
    files.write_whole({path: encode(dataset)})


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
    return decode(path.read_bytes(), path)
