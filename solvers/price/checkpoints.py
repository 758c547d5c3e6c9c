"""Finished batches on disk, so that a run can be resumed without solving any of them again."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...audit.schedule import DECISIONS, Schedule
from ...data.errors import InputError
from ...results.files import prepare_folder, write_together
from .worker import Answer

_FORMAT = 2


@dataclass(frozen=True)
class Checkpoints:
    folder: Path | None  # None keeps nothing
    resumed: bool = False

    @classmethod
    def open(cls, out: Path | None, key: str, resume: bool) -> "Checkpoints":
        """`key` tells one study and solver from another."""
        if out is None:
            return cls(None)
        folder, stamp = out / "checkpoint", f"{_FORMAT} {key}"
        prepare_folder(folder)
        identity = folder / "identity"
        if resume and identity.exists():
            if identity.read_text(errors="replace") != stamp:
                raise InputError(
                    f"{folder}: this checkpoint is from another study, solver or version of fmsg. "
                    "Leave out --resume to start afresh, or choose another --out."
                )
            return cls(folder, resumed=True)
        identity.unlink(missing_ok=True)
        for old in folder.glob("*.npz"):
            old.unlink()
        write_together({identity: lambda path: path.write_text(stamp)})
        return cls(folder)

    def save(self, name: str, answer: Answer, history: list[np.ndarray]) -> None:
        if self.folder is None:
            return
        arrays = {key: getattr(answer.schedule, key) for key in (*DECISIONS, "price")}
        arrays |= {"states": answer.states, "prices": answer.prices, "history": np.array(history)}
        arrays = {key: array for key, array in arrays.items() if array is not None}
        write_together({self.folder / f"{name}.npz": lambda path: np.savez(path, **arrays)})

    def restore(self, name: str) -> tuple[Answer, list[np.ndarray]] | None:
        if self.folder is None:
            return None
        try:
            with np.load(self.folder / f"{name}.npz") as file:
                saved = dict(file)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None  # a batch that is missing or damaged is done again
        history, states = list(saved.pop("history")), saved.pop("states", None)
        prices = saved.pop("prices")
        return Answer(Schedule(**saved), states, prices), history
