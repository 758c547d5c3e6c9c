"""Finds the prices of periods that nothing links on a few of them, each of which stands for those of like load."""

import numpy as np

from ...audit.costs import running_cost, use_rates
from ...data.groups import Groups
from ..core.job import Job
from .blocks import Blocks
from .master import Master
from .parts import usual_prices
from .prices import Prices
from .tuning import TUNING

_SAMPLE = 128  # periods, which show a price to about a thousandth
_MOST_ROUNDS = 10  # for prices that do not settle. The pass over all goes on from them


def sampled_prices(job: Job, blocks: Blocks, prices: Prices) -> np.ndarray:
    """The prices at which the master problem settles on the sample. They are the plan's if it would save little."""
    study, periods, asked, box = job.study, job.study.periods, prices.now, TUNING.first_box
    net_load = periods.load_mw.sum(axis=1) - np.nan_to_num(periods.p_max_mw, posinf=0.0).sum(axis=1)
    spans = prices.plan.accounts.ledger.spans.of_period
    order = np.lexsort((net_load, spans))
    alike = Groups.by(study, spans, np.argsort(order) * min(_SAMPLE, int(len(order) * TUNING.sample)) // len(order))
    if not study.uses or len(order) < _SAMPLE * 2 or len(alike) > 2 * TUNING.sample * len(order):
        return asked
    chosen = order[
        [each[len(each) // 2] for each in np.split(np.arange(len(order)), np.cumsum(np.bincount(alike.of_period))[:-1])]
    ]
    master, stand_in, every = Master(study), chosen[alike.of_period], np.arange(len(order))
    rates, costs = np.zeros(asked.shape), np.zeros(len(order))
    for _ in range(_MOST_ROUNDS):
        answers = blocks.solve(np.isin(every, chosen), asked, prices.title("on a sample"))
        for rows, own, solved in answers:
            if solved.schedule is None:  # the pass over all will name every period that fails
                return asked
            rates[rows], costs[rows] = (
                use_rates(own, solved.schedule),
                running_cost(own, solved.schedule) / own.periods.hours,
            )
        master.add_columns(every, rates[stand_in], costs[stand_in] * periods.hours)
        prices.record("a sample", len(chosen), len(answers), asked, rates[stand_in])
        if (mix := master.solve(alike.of_period, master.exists, prices.now, box, job.budget)) is None:
            return asked
        if not mix.is_short and (np.abs(mix.prices - asked) < TUNING.first_box / 5 * usual_prices(study)).all():
            return mix.prices
        asked, box = mix.prices, box * TUNING.growth_of_the_box**mix.is_short
    return asked
