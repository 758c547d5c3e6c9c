"""Writes files so that a crash or a full disk leaves the earlier ones whole."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..data.errors import InputError

Writer = Callable[[Path], object]


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"x")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another folder.") from None


def write_together(writers: Mapping[Path, Writer], outdated: Sequence[Path] = ()) -> None:
    """Each writer fills a temporary file. Then all take their names and the `outdated` go; or else nothing changes."""
    drafts = {path: draft_of(path) for path in writers}
    try:
        for path, write in writers.items():
            with explained(path):
                write(drafts[path])
                with drafts[path].open("r+b") as file:
                    os.fsync(file.fileno())
        _swap_in(drafts, outdated)
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def _swap_in(drafts: Mapping[Path, Path], outdated: Sequence[Path]) -> None:
    """Windows will not move a file that is open in Excel, so several old files are all set aside first."""
    old = [path for path in (*drafts, *outdated) if path.is_file()] if len(drafts) + len(outdated) > 1 else []
    aside = {path: _beside(path, "old") for path in old}
    with ExitStack() as undo:
        for source, target in (*aside.items(), *((draft, path) for path, draft in drafts.items())):
            with explained(source if source in aside else target):
                source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()
    for path in aside.values():
        path.unlink()


def draft_of(path: Path) -> Path:
    return _beside(path, "draft")


def _beside(path: Path, kind: str) -> Path:
    return path.with_name(f".{path.stem}.{os.getpid()}.{kind}{path.suffix}")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Free some space, close the file, or choose another folder."
        ) from None
