"""The keyword arguments of `read_profiles` as options, for commands that read tables.

Each defaults to None and is passed on as it is, under the name of its alias in snake case.
"""

from typing import Annotated, Any

import typer


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading tables")


LengthUnit = Annotated[str | None, _option("UNIT", "Of the positions, if the header has none: mm.")]
PixelSize = Annotated[str | None, _option("LENGTH", "For positions in pixels: 0.05mm.")]
Axis = Annotated[
    str | None,
    _option(
        "POSITION", "0 for a radial profile; for a line across the vessel find, 18mm or 360px."
    ),
]
TimeUnit = Annotated[str | None, _option("UNIT", "Of the times, if the header has none: s.")]
Interval = Annotated[str | None, _option("TIME", "Between profiles that have no times: 15s.")]
Times = Annotated[str | None, _option("LIST", "The time of each profile: 0s,15s,45s.")]
Layout = Annotated[str | None, _option("long|wide|pairs", "The order of unnamed columns.")]
PositionColumn = Annotated[str | None, _option("COLUMN", "A name, or a number counted from 1.")]
DensityColumns = Annotated[
    list[str] | None, _option("COLUMN", "A name, or a number counted from 1. Repeat for several.")
]
TimeColumn = Annotated[str | None, _option("COLUMN", "A name, or a number counted from 1.")]
Decimal = Annotated[str | None, _option("MARK", "The decimal mark, '.' or ',', if it is unclear.")]
Sheet = Annotated[str | None, _option("NAME", "The sheet of a workbook.")]
