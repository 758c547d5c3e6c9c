"""Files as text, whatever their encoding and line ends, and packed by gzip or not."""

import gzip
import io
import json
import zlib
from pathlib import Path
from typing import Any

import chardet

from ..errors import InputError

MAX_FILE_BYTES = 500_000_000

# A short file fits many code pages, so the choice is among Unicode and the commonest of those in which Excel saves.
_ENCODINGS = "ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1251 cp1252 cp1254 cp932 cp949 gb18030".split()
_MOST_DIGITS = 19  # of a whole number that NumPy can hold
_GZIP_MARK = b"\x1f\x8b"


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Split it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its name and folder.") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{str(path)!r}: this is no file name. Check it for stray characters.") from None


def read_text(path: Path, notes: list[str], encoding: str | None = None) -> str:
    """Decode a file. A guess at a code page is added to `notes`."""
    raw = _unpacked(path, read_bytes(path))
    chosen = (
        encoding or chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=_ENCODINGS)["encoding"] or "utf-8"
    )
    try:
        text = raw.decode(chosen)
    except (UnicodeError, LookupError):
        raise InputError(f"{path}: cannot be read as {chosen} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    if not encoding and not chosen.lower().startswith(("utf", "ascii")):
        cure = "If its letters come out wrong, save it as UTF-8, or set a table's `encoding`."
        notes.append(f"{on_a_code_page(path)} {chosen}. {cure}")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def on_a_code_page(path: Path) -> str:
    """How the note on a guess begins."""
    return f"{path.name} is not UTF-8 and was read as"


def _unpacked(path: Path, raw: bytes) -> bytes:
    if not raw.startswith(_GZIP_MARK):
        return raw
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: this gzip file is damaged or cut short. Fetch it again.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: unpacked, it is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Split it.")
    return content


def parse_json(text: str) -> Any:
    """A whole number that is too long becomes a float, or infinite, which every reader refuses by name."""
    return json.loads(text, parse_int=lambda digits: int(digits) if len(digits) < _MOST_DIGITS else float(digits))
