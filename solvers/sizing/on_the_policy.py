"""Sizes the contracts of a study with [uncertainty]. A size is then a state that the policy's root chooses."""

from ...results.folders import claimed
from ...results.policy import refuse_policy_clashes
from ...results.sizing import PolicySizing, refuse_sizing_clashes
from ..core.job import Job
from ..pipeline.plan import Planner


def size_on_the_policy(job: Job, network: str | None, may_choose: tuple[bool, bool], is_estimate: bool) -> PolicySizing:
    """An estimate has no schedule of the first stage."""
    study, folder = job.study, job.settings.out
    planner = Planner(job, None, True, network)
    with claimed(folder, (), ()):
        if folder:
            refuse_sizing_clashes(folder, (), study.files)
            refuse_policy_clashes(folder, study.files)
        sizing = PolicySizing(planner.run(None if is_estimate else may_choose))
        if folder:
            job.budget.stage("Writing the outputs")
            sizing.save(folder)
    return sizing
