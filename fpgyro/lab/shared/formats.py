"""Formats that we do not read, and what to save them as."""

from pathlib import Path

from fpgyro.errors import InputError

_STACK = "Save frames as a TIFF stack, or profiles as CSV"
_FOREIGN = {
    "nef nrw cr2 cr3 crw arw srf dng orf raf rw2 pef srw 3fr iiq x3f": (
        "a camera raw file",
        "Convert it to linear 16-bit TIFF, as `dcraw -4 -T` does",
    ),
    "heic heif": ("a HEIF image", "Export it as TIFF or JPEG, and keep its EXIF data"),
    "nd2 czi lif lsm oib oif oir vsi ims dcimg cxd spe sif cine seq": (
        "in the format of a microscope or a camera",
        "Export it as OME-TIFF, as Fiji's Bio-Formats does",
    ),
    "npy npz": ("a NumPy array", f"{_STACK}: see tifffile.imwrite and numpy.savetxt"),
    "mat": ("a MATLAB file", f"{_STACK}: see imwrite and writetable"),
    "h5 hdf5": ("an HDF5 file", _STACK),
    "lvm tdms": ("a LabVIEW measurement file", "Export the profiles as CSV, with a header"),
    "opj opju pzfx numbers": ("a project of a plotting program", "Export its table as CSV"),
}
FOREIGN = {
    f".{suffix}": about for suffixes, about in _FOREIGN.items() for suffix in suffixes.split()
}


def foreign(path: Path) -> InputError | None:
    """The refusal for a file, if its name shows such a format."""
    if (about := FOREIGN.get(path.suffix.lower())) is None:
        return None
    return InputError(f"{path} is {about[0]}, which fpgyro does not read. {about[1]}.")
