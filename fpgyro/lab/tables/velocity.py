"""A velocity profile in a file: one column of positions, and one of velocities."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

from fpgyro.errors import InputError
from fpgyro.headings import heading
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
    names = [unicodedata.normalize("NFKC", table.headers[i].text).lower() for i in columns]
    if len({not heading(name)[1] for name in names}) > 1:
        raise InputError(
            f"{table.where}: only one of the columns {' and '.join(map(table.label, columns))} has "
            "a unit that can be read. Give one to each, as in 'x (mm), u (mm/s)'."
        )
    mark = table.mark(columns, None)
    values = np.column_stack([table.numbers(column, mark) for column in columns])
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(
            f"{path}, line {table.rows.lines[row]}: column {table.label(columns[column])} has no "
            "value. Fill it in, or drop the row."
        )
    return pd.DataFrame(values, columns=names)
