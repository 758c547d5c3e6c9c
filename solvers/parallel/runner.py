"""The one way in which tasks are run: from their checkpoints, or else on the workers."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..core.job import Job
from .checkpoints import Checkpoints
from .cluster import Cluster, cluster_at
from .local import Cores
from .pool import core_count
from .progress import Progress
from .tasks import Answer, SavedTask, Task

_WORTH_PROCESSES = 2000  # periods times buses and units; below this, starting the workers takes longer than the work


class Runner:
    def __init__(self, job: Job, workers: Cores | Cluster, checkpoints: Checkpoints | None) -> None:
        self._budget, self._workers, self.checkpoints = job.budget, workers, checkpoints

    def run(self, tasks: Sequence[Task[Answer]]) -> list[Answer]:
        """The answers of quick tasks, in their order. None is saved."""
        replies = dict(self._workers.spread(dict(enumerate(tasks))))
        return [replies[n].answer for n in range(len(tasks))]

    def answers(self, tasks: Sequence[SavedTask[Answer]], progress: Progress) -> list[Answer]:
        """The tasks' answers, in the order of the tasks. Each is saved as soon as it comes."""
        checkpoints, answers = self.checkpoints, {}
        paths = list(map(checkpoints.path_of, tasks)) if checkpoints else []
        for n, task in enumerate(tasks):
            self._budget.check()
            if checkpoints and (saved := checkpoints.read(paths[n])):
                answers[n] = task.restored(saved)
                progress.restored(task.size)
        largest_first = sorted(set(range(len(tasks))) - set(answers), key=lambda n: (-tasks[n].size, n))
        for n, reply in self._workers.spread({n: tasks[n] for n in largest_first}):
            answers[n] = reply.answer
            self._budget.solves += reply.solves
            if checkpoints and (saved := tasks[n].saved(reply.answer)):
                checkpoints.write(paths[n], saved)
            progress.solved(tasks[n].size)
        return [answers[n] for n in range(len(tasks))]


@contextmanager
def runner_for(job: Job, with_checkpoints: bool = True) -> Iterator[Runner]:
    settings, study = job.settings, job.study
    checkpoints = Checkpoints.of(job, settings.out) if settings.out and with_checkpoints else None
    with ExitStack() as stack:
        if settings.scheduler is not None:
            cluster = stack.enter_context(cluster_at(settings.scheduler, job.budget, may_stop=bool(checkpoints)))
            yield Runner(job, cluster, checkpoints)
        else:
            size = len(study.periods) * (len(study.network.buses) + len(study.network.units))
            workers = settings.workers or (core_count() if size >= _WORTH_PROCESSES else 1)
            yield Runner(job, Cores(workers, job.budget, stack), checkpoints)
