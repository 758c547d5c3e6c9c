"""Finished batches on disk, so that a run can be resumed without solving any of them again."""

import hashlib
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...audit.schedule import DECISIONS, Schedule
from ...data.errors import InputError
from ...results.files import prepare_folder, write_together
from ..common.job import Job
from .worker import Answer

_FORMAT = 4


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

    def write(self, name: str, arrays: Mapping[str, Any]) -> None:
        if self.folder is not None:
            write_together({self.folder / f"{name}.npz": lambda path: np.savez(path, **arrays)})

    def read(self, name: str) -> dict[str, np.ndarray] | None:
        if self.folder is None:
            return None
        try:
            with np.load(self.folder / f"{name}.npz") as file:
                return dict(file)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None  # what is missing or damaged is done again

    def save(self, name: str, answer: Answer, history: list[np.ndarray]) -> None:
        arrays = {key: getattr(answer.schedule, key) for key in (*DECISIONS, "price")}
        arrays |= {"states": answer.states, "prices": answer.prices, "history": np.array(history)}
        self.write(name, {key: array for key, array in arrays.items() if array is not None})

    def restore(self, name: str) -> tuple[Answer, list[np.ndarray]] | None:
        if (saved := self.read(name)) is None:
            return None
        history, states = list(saved.pop("history")), saved.pop("states", None)
        prices = saved.pop("prices")
        return Answer(Schedule(**saved), states, prices), history  # type: ignore[arg-type]


def key_of(job: Job) -> str:
    """Tells one study and solver from another."""
    options = sorted(getattr(job.backend, "options", {}).items())
    search = job.settings.gap, job.settings.seed, getattr(job.mip, "name", "")
    return hashlib.sha256(f"{job.study.fingerprint} {job.backend.name} {options} {search}".encode()).hexdigest()
