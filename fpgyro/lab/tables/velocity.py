"""A velocity profile in a file: one column of positions, and one of velocities."""

from pathlib import Path

import pandas as pd

from fpgyro.errors import InputError
from fpgyro.lab.shared.report import some
from fpgyro.lab.tables.locating import read_table


def read_velocity_table(path: Path) -> pd.DataFrame:
    """The two columns under their headers, which hold any units. Flows take such a table."""
    if not (path := path.expanduser()).is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    table = read_table(path)
    columns = table.numeric_columns()
    if len(columns) == 3 and not table.headers[columns[0]].text and table.counts_rows(columns[0]):
        del columns[0]  # an index, as pandas writes it
    if len(columns) != 2:
        raise InputError(
            f"{table.where}: a velocity profile needs two columns of numbers, the position and the "
            f"velocity, but there are {len(columns)}: {some(map(table.label, columns), 12)}. Save "
            "those two alone."
        )
    mark = table.mark(columns, None)
    values = zip(*(table.numbers(column, mark) for column in columns), strict=True)
    return pd.DataFrame(values, columns=[table.headers[column].text for column in columns])
