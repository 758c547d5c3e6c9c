"""Writes files so that a crash or a full disk leaves the earlier ones whole."""

import os
import tempfile
from collections.abc import Callable, Mapping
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


def write_together(writers: Mapping[Path, Writer]) -> None:
    """Each writer fills a temporary file; only when all have finished do the files take their names."""
    drafts = {path: path.with_name(f".{path.stem}.{os.getpid()}.draft{path.suffix}") for path in writers}
    try:
        for path, write in writers.items():
            write(drafts[path])
            with drafts[path].open("r+b") as file:
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Free some space, close the file, or choose another folder."
        ) from None
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()
