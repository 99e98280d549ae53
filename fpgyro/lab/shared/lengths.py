"""Units of length as they are written in lab files."""

PIXEL = "px"
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "inch": 0.0254}
LENGTH_UNITS = {
    word: unit
    for unit, words in {
        "m": "meter meters metre metres",
        "cm": "centimeter centimeters centimetre centimetres",
        "mm": "millimeter millimeters millimetre millimetres",
        "um": "μm micron microns micrometer micrometers micrometre micrometres",
        "nm": "",
        "inch": "inches",
        PIXEL: "pix pixel pixels",
    }.items()
    for word in [unit, *words.split()]
}

_DOTS = (72, 96, 120, 144, 150, 180, 200, 240, 300, 350, 600)


def printer_dots(step: float, slack: float = 2e-4) -> int | None:
    """The usual number of dots to an inch that `step`, in m, stands for, if it stands for one.

    Cameras and screens write such a tag, and programs then take it for a calibration.
    """
    return next((dots for dots in _DOTS if abs(step * dots / METRES["inch"] - 1) < slack), None)
