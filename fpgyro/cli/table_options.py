"""The keyword arguments of `read_profiles` as options, for commands that read tables."""

from typing import Any

from fpgyro.cli.groups import Group
from fpgyro.cli.options import option, plausible

_COLUMN = "A name, or a number counted from 1."


def _table_options(
    length_unit: str | None = option("Of the positions, if the header has none: mm.", "UNIT"),
    pixel_size: str | None = option("For positions in pixels: 0.05mm.", "LENGTH"),
    axis: str | None = option(
        "0 for a radial profile; for a line across the vessel find, 18mm or 360px.", "POSITION"
    ),
    time_unit: str | None = option("Of the times, if the header has none: s.", "UNIT"),
    interval: str | None = option("Between profiles that have no times: 15s.", "TIME"),
    times: str | None = option("The time of each profile: 0s,15s,45s.", "LIST"),
    layout: str | None = option("The order of unnamed columns.", "long|wide|pairs|rows"),
    position_column: str | None = option(_COLUMN, "COLUMN"),
    density_columns: list[str] | None = option(f"{_COLUMN} Repeat for several.", "COLUMN"),
    time_column: str | None = option(_COLUMN, "COLUMN"),
    decimal: str | None = option("The decimal mark, '.' or ',', if it is unclear.", "MARK"),
    sheet: str | None = option("The sheet of a workbook.", "NAME"),
) -> dict[str, Any]:
    return locals() | {"pixel_size": pixel_size and plausible("pixel_size", pixel_size)}


TABLE: Any = Group(_table_options)
