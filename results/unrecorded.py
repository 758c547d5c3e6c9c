"""Finds fmsg's outputs in a folder that has no record, as those of the first releases have none.

There the result is the record, since its tables follow from it byte for byte. Pages, plots and the like cannot be made
again exactly. They are known by a mark, which proves nothing, so whoever replaces one must keep a copy.
"""

import csv
import json
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from .export import table_writers, to_json, write_json
from .files import Writer
from .reading import document_in

_PLOTS = dict.fromkeys(("*.png", "*.svg", "*.pdf"), (b"Matplotlib", b""))
_PAGE = {"report.html": (b'<main class="fmsg">', b"</html>")}
_MARKS = {  # by the file that shows a command to have run: patterns of names, with what each holds and ends with
    "result.json": {**_PAGE, **_PLOTS, "result.xlsx": (b'name="summary"', b""), "period*.m": (b"fmsg", b"];")},
    "sizing.json": {**_PAGE, "sizing.csv": (b"scenario,weight,total_cost,", b"")},
    "sweep.csv": {"sweep.png": _PLOTS["*.png"]},
}
_HEADERS = {
    "sweep.csv": b",status,total_cost,burned,bill,marginal_price,reason\n",
    "compare.csv": b",max_violation,nlp_solves,seconds,remark\n",
}


def outputs_without_a_record(folder: Path) -> list[str]:
    names = [*_reproduced(folder), *(name for name, mark in _HEADERS.items() if _is_a_table(folder / name, mark))]
    patterns = {pattern: marks for name in names for pattern, marks in _MARKS.get(name, {}).items()}
    return names + [path.name for each in patterns for path in folder.glob(each) if _has_marks(path, *patterns[each])]


def _reproduced(folder: Path) -> Iterator[str]:
    """The result or the sizing, if it is laid out as fmsg does it, and the tables that the result gives."""
    with suppress(OSError, ValueError, TypeError, RecursionError):
        content = (folder / "sizing.json").read_bytes()
        if "offers" in (sizing := json.loads(content)) and to_json(sizing) == content:
            yield "sizing.json"
    with suppress(OSError, ValueError, KeyError):
        path = folder / "result.json"
        document = document_in(path.read_text("utf-8"), path)
        if _is_written_by(partial(write_json, document), path):
            yield path.name
            writers = table_writers(document, parquet=False) | table_writers(document, parquet=True)
            yield from (name for name, write in writers.items() if _is_written_by(write, folder / name))


def _is_written_by(write: Writer, path: Path) -> bool:
    if not path.is_file():
        return False
    with tempfile.TemporaryDirectory() as scratch:
        write(again := Path(scratch, path.name))
        return again.read_bytes() == path.read_bytes()


def _is_a_table(path: Path, header: bytes) -> bool:
    """With that end to its header, and with no row that is longer or shorter, or unfinished."""
    if not _has_marks(path, header, b""):
        return False
    text = path.read_bytes().decode(errors="replace")
    return text.endswith("\n") and len(set(map(len, csv.reader(text.splitlines(keepends=True))))) == 1


def _has_marks(path: Path, within: bytes, ending: bytes) -> bool:
    try:
        content = zipfile.Path(path, "xl/workbook.xml").read_bytes() if path.suffix == ".xlsx" else path.read_bytes()
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return within in content and content.rstrip().endswith(ending)
