"""The cuts so far, in one file. A run that resumes starts with them."""

import json

import numpy as np

from ...results.export import to_json
from ...results.files import write_together
from ..core.job import Job
from ..parallel.checkpoints import Checkpoints
from .passes import Passes
from .saved import cuts_from_data, stages_as_data

_BETWEEN_SAVES_S = 5.0  # so that a short run spends next to nothing on it


class Checkpoint:
    def __init__(self, job: Job, passes: Passes) -> None:
        checkpoints = job.settings.out and Checkpoints.of(job, job.settings.out)
        self._path = checkpoints.folder / f"{checkpoints.run}-{'0' * len(checkpoints.run)}.npz" if checkpoints else None
        self._passes, self._budget, self._saved_s = passes, job.budget, 0.0
        if checkpoints and self._path and (saved := checkpoints.read(self._path)):
            passes.cuts = cuts_from_data(passes.graph, json.loads(saved["stages"].tobytes()), str(self._path))

    def save_now_and_then(self) -> None:
        if self._budget.elapsed > self._saved_s + _BETWEEN_SAVES_S:
            self.save()

    def save(self) -> None:
        if self._path:
            stages = np.frombuffer(to_json(stages_as_data(self._passes.graph, self._passes.cuts)), dtype=np.uint8)
            write_together({self._path: lambda draft: np.savez(draft, stages=stages)})
        self._saved_s = self._budget.elapsed
