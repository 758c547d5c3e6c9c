"""The folder of a run's outputs, in which fmsg replaces only what it wrote itself and what is unchanged since.

It knows those files from a record in the folder, which has the hash of each.
"""

import hashlib
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, TypeAdapter, ValidationError

from ..data.errors import InputError
from .files import Writer, draft_of, explained, prepare_folder, write_together
from .unrecorded import outputs_without_a_record

RECORD, LOCK = ".fmsg-record.json", ".fmsg-lock"
NO_SCHEDULE = "no-schedule"  # the folder for the outputs of a failed run, where they would replace an answer
_PATIENCE_S = 2.5  # the workers of a run that was killed share its lock, and take a second or two to notice


class _Written(BaseModel):
    sha256: str
    is_answer: bool  # its run found a schedule
    is_proved: bool = True  # if not, it may have been edited before it was recorded, and a copy is kept


_Record = TypeAdapter(dict[str, _Written])


@contextmanager
def claimed(folder: Path | None, names: Collection[str], inputs: Iterable[Path]) -> Iterator[None]:
    """A context for a run that may write these files. A clash is refused at once, and so is a second run.

    The lock is the operating system's, so it ends with the run that holds it.
    """
    if folder is None:
        yield
        return
    prepare_folder(folder)
    refuse_clashes(folder, names, inputs)
    try:
        lock = FileLock(folder / LOCK, timeout=_PATIENCE_S).acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing there. Wait for it to end, or choose another --out."
        ) from None
    with lock:
        yield


def refuse_clashes(folder: Path, names: Collection[str], inputs: Iterable[Path]) -> None:
    """Raises an error if a run would have to overwrite one of its `inputs`, or a file that is not fmsg's own."""
    read = [path for path in inputs if path.exists()]
    for each in filter(os.path.lexists, (folder, folder / NO_SCHEDULE)):
        for path in (each / name for name in names):
            if path.exists() and any(map(path.samefile, read)):
                raise InputError(f"{path}: the study reads this file, and an output has its name. Use another folder.")
        _refuse_strangers(each, names, _record_of(each))


def destination(folder: Path, is_answer: bool) -> Path:
    """Where the outputs go. Those of a run without a schedule never take the place of an answer."""
    record = {} if is_answer else _record_of(folder)
    holds_an_answer = any(each.is_answer and (folder / name).exists() for name, each in record.items())
    return folder / NO_SCHEDULE if holds_an_answer else folder


def write_outputs(folder: Path, writers: Mapping[str, Writer], is_answer: bool, outdated: Iterable[str] = ()) -> None:
    """Writes all the files or none. Of the `outdated` names, the files that are fmsg's own are removed."""
    folder = destination(folder, is_answer)
    prepare_folder(folder)
    record = _record_of(folder)
    _refuse_strangers(folder, writers, record)
    removed = [name for name in outdated if name not in writers and _is_ours(folder / name, record)]
    replaced = {name: record.pop(name) for name in (*writers, *removed) if name in record}
    _keep_copies(folder, [name for name, each in replaced.items() if not each.is_proved and (folder / name).exists()])

    def write_record(draft: Path) -> None:
        new = {name: _Written(sha256=_hash(draft_of(folder / name)), is_answer=is_answer) for name in writers}
        draft.write_bytes(_Record.dump_json(record | new, indent=1))

    paths = {folder / name: write for name, write in {**writers, RECORD: write_record}.items()}
    write_together(paths, [folder / name for name in removed])


def _record_of(folder: Path) -> dict[str, _Written]:
    path = folder / RECORD
    if not os.path.lexists(path):
        names = outputs_without_a_record(folder)
        return {name: _Written(sha256=_hash(folder / name), is_answer=True, is_proved=False) for name in names}
    try:
        return _Record.validate_json(path.read_bytes())
    except (OSError, ValidationError):
        raise InputError(f"{path}: this record of fmsg's files is damaged. Delete it, or use another folder.") from None


def _hash(path: Path) -> str:
    with explained(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_ours(path: Path, record: Mapping[str, _Written]) -> bool:
    return path.name in record and path.is_file() and not path.is_symlink() and _hash(path) == record[path.name].sha256


def _refuse_strangers(folder: Path, names: Iterable[str], record: Mapping[str, _Written]) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder}: the outputs need a folder of this name. Move the file, or use another folder.")
    strangers = [name for name in names if os.path.lexists(folder / name) and not _is_ours(folder / name, record)]
    if strangers:
        raise InputError(*(
            f"{folder / name}: the outputs would overwrite this file, which "
            f"{'has changed since fmsg wrote it' if name in record else 'fmsg has no record of writing'}. "
            "Move it, or use another folder."
            for name in strangers
        ))  # fmt: skip


def _keep_copies(folder: Path, names: list[str]) -> None:
    kept = next(path for n in count(1) if not os.path.lexists(path := folder / f"earlier-{n}"))
    for name in names:
        with explained(kept / name):
            kept.mkdir(exist_ok=True)
            shutil.copy2(folder / name, kept)
