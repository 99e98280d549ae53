"""The keyword arguments of `read_profiles` as options, for commands that read tables.

Each defaults to None and is passed on as it is, under the name of its alias in snake case.
"""

from typing import Annotated

from fpgyro.cli.options import option

LengthUnit = Annotated[str | None, option("Of the positions, if the header has none: mm.", "UNIT")]
PixelSize = Annotated[str | None, option("For positions in pixels: 0.05mm.", "LENGTH")]
Axis = Annotated[
    str | None,
    option("0 for a radial profile; for a line across the vessel find, 18mm or 360px.", "POSITION"),
]
TimeUnit = Annotated[str | None, option("Of the times, if the header has none: s.", "UNIT")]
Interval = Annotated[str | None, option("Between profiles that have no times: 15s.", "TIME")]
Times = Annotated[str | None, option("The time of each profile: 0s,15s,45s.", "LIST")]
Layout = Annotated[str | None, option("The order of unnamed columns.", "long|wide|pairs|rows")]
PositionColumn = Annotated[str | None, option("A name, or a number counted from 1.", "COLUMN")]
DensityColumns = Annotated[
    list[str] | None, option("A name, or a number counted from 1. Repeat for several.", "COLUMN")
]
TimeColumn = Annotated[str | None, option("A name, or a number counted from 1.", "COLUMN")]
Decimal = Annotated[str | None, option("The decimal mark, '.' or ',', if it is unclear.", "MARK")]
Sheet = Annotated[str | None, option("The sheet of a workbook.", "NAME")]
