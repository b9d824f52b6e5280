"""From an Excel workbook to grids of cells, each of the type that it was saved with."""

import io
import re
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import product
from string import ascii_uppercase
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pandas as pd

from sktime_mar._core.messages import optional
from sktime_mar._reading import cells
from sktime_mar._reading.cells import Grid, Sheets, undamaged
from sktime_mar._reading.vocabulary import UNSAVED

# A cell of a sheet's XML that is not empty: its column, row, formula and value.
_CELL = re.compile(
    r'<(?:\w+:)?c\b(?:[^>]*? r="([A-Z]+)(\d+)")?[^>]*(?<!/)>\s*'
    r"(<(?:\w+:)?f\b[^>]*(?:/>|(?<!/)>[^<]*<[^>]*>)\s*)?(?:<(?:\w+:)?v ?/?>([^<]*))?"
)
_LETTERS = ("".join(p) for n in (1, 2, 3) for p in product(ascii_uppercase, repeat=n))
_COLUMNS = {letter: k for k, letter in enumerate(_LETTERS)}
# Where .xlsx and .xls say whether their days count from 1904. calamine does not.
_FROM_1904 = re.compile(rb'date1904="(1|true)"|\x22\x00\x02\x00(?:\x00|(\x01))\x00')


def sheets_of(content: bytes, archive: ZipFile | None = None) -> Sheets:
    """Return a reader for each sheet. `archive` holds the parts of an .xlsx file."""
    book = undamaged(_opened, content)
    mode = _FROM_1904.search(archive.read("xl/workbook.xml") if archive else content)
    epoch = pd.Timestamp("1904") if mode and mode.lastindex else cells.SPREADSHEET_EPOCH
    read = partial(_xlsx_sheet, archive, epoch) if archive else _sheet

    def grid(name: str) -> Grid:
        return Grid(cells.trimmed(undamaged(read, book, name)), epoch=epoch)

    return {name: partial(grid, name) for name in book.sheet_names}


def _opened(content: bytes) -> Any:
    return optional("python_calamine", "excel").load_workbook(io.BytesIO(content))


def _sheet(book: Any, name: str) -> pd.DataFrame:
    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    values = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    values = np.array(values, object, ndmin=2)
    rows, columns = (np.flatnonzero((values != "").any(axis=k)) for k in (1, 0))
    values = cells.each(_as_shown, values[np.ix_(rows, columns)])
    return pd.DataFrame(values, rows + 1, columns, object)


def _as_shown(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if type(cell) is date:
        return datetime.combine(cell, time())
    return "#N/A" if type(cell).__name__ == "CellError" else cell


def _xlsx_sheet(archive: ZipFile, epoch: Any, book: Any, name: str) -> pd.DataFrame:
    """Add what calamine loses: formulas with no value, and dates before day 0."""
    path = _path(archive, name)
    rows, letters, formulas, negative = set(), set(), {}, {}
    for cell in _CELL.finditer(archive.read(path).decode()):
        letter, row, formula, value = cell.groups()
        if row is None:  # a cell need not say where it is
            return _sheet(book, name)
        rows.add(int(row))
        letters.add(letter)
        if formula and not (value == "" and 't="str"' in cell[0]):
            formulas[int(row), _COLUMNS[letter]] = value or ""
        if value and value.startswith("-"):
            negative[int(row), _COLUMNS[letter]] = value
    index, columns = np.sort(list(rows)), np.sort([_COLUMNS[c] for c in letters])
    if rows and index[-1] * columns[-1] > 10 * len(index) * len(columns):
        table = _sheet(_opened(_closed_up(archive, path, index, columns)), name)
        table.index, table.columns = index[table.index - 1], columns[table.columns]
    else:
        table = _sheet(book, name)
    table = table.reindex(index, columns=columns).astype(object)
    # Some programs save a 0 for every formula.
    zeros = set(formulas.values()) <= {"", "0"}
    for place, value in formulas.items():
        if zeros or not value:
            table.at[place] = UNSAVED
    for place, value in negative.items():
        if isinstance(table.at[place], time):
            table.at[place] = epoch + timedelta(seconds=round(86_400 * float(value)))
    return table


def _path(archive: ZipFile, name: str) -> str:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheet = next(s for s in book.iterfind("*/{*}sheet") if s.get("name") == name)
    key = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return "xl/" + re.sub("^/?xl/", "", target)


def _closed_up(archive: ZipFile, path: str, rows: Any, columns: Any) -> bytes:
    """Take out a sheet's empty rows and columns, which calamine would fill."""
    letters = list(_COLUMNS)
    near = {letters[column]: letters[k] for k, column in enumerate(columns)}
    near |= {str(row): str(k + 1) for k, row in enumerate(rows)}
    xml = re.sub(
        r'(?<= r=")([A-Z]+)(\d+)',
        lambda place: "".join(near.get(part, part) for part in place.groups()),
        archive.read(path).decode(),
    )
    with ZipFile(file := io.BytesIO(), "w") as copy:
        for member in archive.namelist():
            copy.writestr(member, xml if member == path else archive.read(member))
    return file.getvalue()
