"""Finished tasks on disk, so that a run can be resumed without solving any of them again.

A file is named after its run's study and settings, and after all that its task was given. So no answer can be taken
for another's, whatever else has been run into the folder.
"""

import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...data.digest import digest
from ...data.errors import InputError
from ...results.files import prepare_folder, write_together
from ..core.job import Job
from .tasks import Arrays, Task
from .version import code_digest

_DIGITS = 20  # of a digest in a file's name


@dataclass(frozen=True)
class Checkpoints:
    folder: Path
    run: str  # tells one study, solver and version from another
    are_read: bool

    @classmethod
    def of(cls, job: Job, out: Path) -> "Checkpoints":
        """The checkpoints of this job. Those of any other run stay as they are."""
        settings = job.settings
        solvers = job.dispatch, job.backend.name, job.solver_options, job.mip.name
        run = digest(job.study.fingerprint, job.label, solvers, settings.gap, settings.seed, code_digest())
        made = cls(out / "checkpoint", run[:_DIGITS], settings.resume)
        prepare_folder(made.folder)
        if settings.resume and made.is_empty and any(made.folder.glob(f"{'?' * _DIGITS}-{'?' * _DIGITS}.npz")):
            raise InputError(
                f"{made.folder}: this checkpoint is from another study, solver or version of fmsg. "
                "Leave out --resume to start afresh, or choose another --out."
            )
        return made

    @property
    def is_empty(self) -> bool:
        return not any(self.folder.glob(f"{self.run}-*.npz"))

    def path_of(self, task: Task[Any]) -> Path:
        return self.folder / f"{self.run}-{digest(task)[:_DIGITS]}.npz"

    def write(self, path: Path, arrays: Arrays) -> None:
        """A file that is there already has this answer, or else is not ours to replace."""
        if not os.path.lexists(path):
            write_together({path: lambda draft: np.savez(draft, **arrays)})  # type: ignore[arg-type]

    def read(self, path: Path) -> Arrays | None:
        if not self.are_read:
            return None
        try:
            with np.load(path) as file:
                return dict(file)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None  # what is missing or damaged is done again
