"""Opens a table: finds its title, header, row of measures and footers, in a CSV file, a workbook or a DataFrame."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import chain, repeat, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError, note_on, suggest
from ..text import read_bytes, read_text
from .grids import HEAD_ROWS, MAX_ROWS, Columns, Rows, Unsaved, column_of, csv_columns, csv_head, filled, sheet_rows
from .hour_headers import hour_columns
from .measures import is_a_measure
from .numbers import is_missing, proved_mark
from .spec import FileSpec, TableSpec
from .stamps import kind_of_time, text_of_time
from .table import Cell, Table, as_text, cells_of, fold

if TYPE_CHECKING:
    import pandas as pd

TOTAL = re.compile(r"(grand_|genel_)?(totals?|sum|summe|gesamt|toplam|average|avg|mean|(max|min)(imum)?)(_?\(.*\))?:?")
_FOOTNOTE = re.compile(r"(sources?|notes?|quelle|kaynak)_?:.*|[*#©].*")
_TITLE_ROWS = 50  # how far down the header may stand
_LONGEST_HEADER = 200
_FIGURE = re.compile(r"[+-]?[\d., ']*\d\s*%?")

IsKnown = Callable[[str], bool]  # of a folded header


def open_table(spec: FileSpec, is_known: IsKnown, notes: list[str]) -> Table:
    """With only the rows that `where` chooses."""
    table = _from_file(spec, is_known, notes) if isinstance(spec.file, str) else _from_frame(spec.file)
    if not len(table.rows) and not spec.may_be_empty:
        raise InputError(f"{table.file}: the table is empty, or has nothing below the header. Add its rows.")
    for header, wanted in spec.where.items() if len(table.rows) else ():
        texts = table.texts(name := table.named("where", header))
        folded, chosen = {text: fold(text) for text in dict.fromkeys(texts)}, set(map(fold, wanted))
        absent = [each for each in wanted if fold(each) not in folded.values()]
        if absent and not spec.may_be_empty:
            hint = suggest(absent[0], folded)
            raise InputError(f"{table.place(name)}: `where` asks for '{absent[0]}', which no row has. {hint}")
        notes += note_on(absent, f"No row of {table.file} is for {{}}, which `where` asks for.")
        table = table.select(np.flatnonzero([folded[text] in chosen for text in texts]))
    return table


def without_footers(table: Table, notes: list[str]) -> Table:
    """Totals and lines of text at its foot."""
    labels: list[str] = []
    for i in range(len(table.rows) - 1, 0, -1):
        first, *others = filled([as_text(cells_of(each[i : i + 1])[0]) for each in table.columns.values()]) or [""]
        if not (TOTAL.fullmatch(fold(first)) or (_FOOTNOTE.fullmatch(fold(first)) and not others)):
            break
        labels.append(f"'{first[:40]}'")
    notes += note_on(labels[::-1], f"These last rows of {table.file} are left out: {{}}.")
    return table.select(slice(-len(labels))) if labels else table


def _from_file(spec: FileSpec, is_known: IsKnown, notes: list[str]) -> Table:
    def fit_of_a_delimiter(head: Rows) -> tuple[int, int]:
        header = head[_header_row(head, is_known)] if head else ["0"]
        return _known_names(header, is_known), 0 if _is_data(filled(header)[0]) else len(header)

    def fit_of_a_sheet(head: Rows) -> int:
        has_names = any(_known_names(cells, is_known) for cells in head)
        return 2 if has_names else int(len(head) > 1 and any(map(_is_data, head[-1])))

    raw = read_bytes(path := Path(spec.file))
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or password-protected Excel file. Save it as .xlsx or as CSV.")
    table = Table(str(path), np.arange(0))
    if raw.startswith(b"PK\x03\x04"):
        rows = sheet_rows(raw, path, spec.sheet, fit_of_a_sheet)
        columns = [np.array(each, object) for each in zip_longest(*rows, fillvalue="")]
        return _from_rows(table, rows, is_known, lambda skip, _: [each[skip:] for each in columns])

    def body(skip: int, head: Rows) -> Columns:
        own = set(filter(is_known, map(fold, head[0]))) - spec.headers_of_words if isinstance(spec, TableSpec) else ()
        figures = [j for j, name in enumerate(head[0]) if fold(name) in own]
        table.decimal = spec.decimal or proved_mark(cell for row in head for j in figures for cell in row[j : j + 1])
        known = figures if table.decimal else []
        return csv_columns(text, path, table.delimiter, skip, max(map(len, head)), known, table.decimal or ".")

    rows, table.delimiter = csv_head(text := read_text(path, notes, spec.encoding), path, fit_of_a_delimiter)
    return _from_rows(table, rows, is_known, body)


def _is_data(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_FIGURE.fullmatch(cell.strip()) or kind_of_time([cell[:_LONGEST_HEADER]]))


def _known_names(cells: list[Cell], is_known: IsKnown) -> int:
    """The hours of a day count as one."""
    texts = [text_of_time(cell) for cell in cells if len(str(cell)) <= _LONGEST_HEADER]
    return sum(is_known(fold(text)) for text in texts) + (hour_columns(texts) is not None)


def _are_measures(cells: list[Cell]) -> bool:
    """Words with no figure among them, of which the first is blank or one is a measure."""
    words = [cell for cell in filled(cells) if not is_missing(cell)]
    has_data = any(len(str(cell)) > _LONGEST_HEADER or _is_data(cell) for cell in words)
    return not has_data and (is_missing(cells[0]) or any(map(is_a_measure, words)))


def _header_row(head: Rows, is_known: IsKnown) -> int:
    """The row near the top with the most known names; or else the first full row of words above figures."""
    scores = [_known_names(cells, is_known) * isinstance(cells[0], str) for cells in head[:_TITLE_ROWS]]
    if max(scores):
        return scores.index(max(scores))
    width = Counter(len(filled(cells)) for cells in head).most_common(1)[0][0]
    for n, cells in enumerate(head[:-1][:_TITLE_ROWS]):
        below = head[n + 1 : n + 2 + _are_measures(head[n + 1])][-1]
        is_wide = len(filled(cells)) >= width - (cells[0] == "")
        if is_wide and not _is_data(filled(cells)[0]) and any(map(_is_data, filled(below))):
            return n
    return 0


def _from_rows(table: Table, rows: Rows, is_known: IsKnown, body: Callable[[int, Rows], Columns]) -> Table:
    """`body` gives the columns under so many rows, from the header and the first rows below it."""
    numbers = [n for n, cells in enumerate(rows[:HEAD_ROWS], 1) if filled(cells)]
    head = [cells_of(np.array(rows[n - 1], object)) for n in numbers]
    if not head:
        return table
    top = _header_row(head, is_known)
    under = head[top + 1] if len(head) > top + 2 and _are_measures(head[top + 1]) else []
    columns = body(skip := numbers[top + bool(under)], head[top:])
    blank = kept = np.arange(len(columns[0]))
    for column in columns:
        blank = blank[np.array([cell == "" for cell in cells_of(column[blank])], bool)]
    if len(kept := np.delete(kept, blank)) > MAX_ROWS:
        raise InputError(f"{table.file}: the table has more than the limit of {MAX_ROWS:,} rows. Split it.")
    table.rows, table.title = kept + skip + 1, "\n".join(" ".join(map(as_text, filled(each))) for each in head[:top])
    for j, (header, column) in enumerate(zip(chain(head[top], repeat("")), columns, strict=False)):
        _add_column(table, j, text_of_time(header), column[kept])
    table.measures = {fold(name): text for name, text in zip(head[top], under, strict=False) if not is_missing(text)}
    for name, column in table.columns.items() if not table.delimiter else ():
        if unsaved := next((cell for cell in column if isinstance(cell, Unsaved)), None):
            cure = "Open the workbook in a spreadsheet program and save it, or type the value."
            table.unreadable[name] = f"{table.place(name)}: the formula in {unsaved} has no saved value. {cure}"
    return table


def _add_column(table: Table, j: int, header: str, column: np.ndarray) -> None:
    if name := fold(header):
        if name in table.columns:
            table.repeated[name] = table.columns[name]
            table.unreadable[name] = f"{table.place(name)}: the column appears twice. Remove one."
        table.headers[name], table.columns[name] = header, column
        return
    cells = cells_of(column) if (column != "").any() else []
    first = next((i for i, cell in enumerate(cells) if cell != ""), None)
    is_pandas_index = j == 0 and all(as_text(cell) == str(i) for i, cell in enumerate(cells))
    if j == 0 and kind_of_time(cells[:5]):
        _add_column(table, j, "period", column)
    elif first is not None and not is_pandas_index:
        table.unnamed.append(
            f"{table.file}, row {table.rows[first]}, column {j + 1}: '{cells[first]}' has no header above it. "
            "Name or clear the column; with decimal commas, separate the columns by semicolons."
        )


def _from_frame(frame: "pd.DataFrame") -> Table:
    import pandas as pd

    frame = pd.DataFrame(frame)
    if frame.index.names != [None]:
        frame = frame.reset_index(allow_duplicates=True)
    elif not pd.api.types.is_numeric_dtype(frame.index):
        frame = frame.reset_index(names="index" if "period" in frame else "period", drop="period" in frame)
    table = Table("the DataFrame", np.arange(1, len(frame) + 1))
    for j, (name, values) in enumerate(frame.items()):
        if pd.api.types.is_datetime64_dtype(values) and values.equals(values.dt.normalize()):
            values = values.dt.date  # as pandas shows and saves them
        _add_column(table, j, str(name).strip(), column_of(values))
    return table
