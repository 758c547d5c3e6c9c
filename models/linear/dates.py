"""The dates of cargoes and overhauls, as whole numbers in the linear model.

Each column counts those that have begun by some period, so the difference of two says whether one begins in between.
A branch on a count splits the dates evenly, where one on a single date would shut out next to nothing.
"""

from dataclasses import replace
from math import inf

import numpy as np

from ...data.groups import Groups
from ...data.overhauls import begins_a_day
from ...data.periods import SLIVER_H
from ...data.study import Study
from .fuel import Fuel
from .outputs import Outputs
from .starts import add_open_starts
from .tableau import ABSENT, Tableau

_FEW_STATES = 500  # are made whole with the dates. With more, the search would spend its nodes on them


class Dates:
    """Those that the `study` leaves open, in a model whose periods are these `groups` of its own."""

    def __init__(self, study: Study, groups: Groups) -> None:
        self._study, self._groups, periods = study, groups, study.periods
        self._is_merged = len(groups) < len(periods)
        self._overhauls = [each for each in study.overhauls if each.first is None]
        self._firsts = [each.firsts(periods) for each in self._overhauls]
        self._arrivals = {name: self._may_arrive(name) for name in study.open_cargoes}
        self._of_overhauls: list[np.ndarray] = []
        self._of_cargoes: dict[str, np.ndarray] = {}
        self._whole_states = np.zeros(0, dtype=int)
        self._may_be_off = np.zeros((len(groups), len(study.network.units)), dtype=bool)
        for each, firsts in zip(self._overhauls, self._firsts, strict=True):
            self._may_be_off[groups.of_period[firsts[0] : each.afters(periods, firsts[-1])], each.unit] = True

    @property
    def counts(self) -> np.ndarray:
        """The columns that must be whole."""
        return np.concatenate([self._whole_states, *self._of_overhauls, *self._of_cargoes.values()])

    def _may_arrive(self, name: str) -> np.ndarray:
        """The periods in which a cargo may come. On merged time it does so as a day begins."""
        periods, terms = self._study.periods, self._study.contracts[name]
        since_h = periods.begins_h + (inf if terms.since_cargo_h is None else terms.since_cargo_h)
        may = terms.origin.covers(periods) & (since_h > (terms.cargo_gap_h or 0.0) - SLIVER_H)
        return np.flatnonzero(may & (begins_a_day(periods) | (not self._is_merged)))

    def opened(self, merged: Study) -> Study:
        """The model's own study, in which a unit's state is open wherever it may be under overhaul."""
        periods = merged.periods
        self._must_run = periods.unit_on & ~periods.unit_auto
        is_open = periods.unit_auto | (self._may_be_off & periods.unit_on)
        return replace(merged, periods=replace(periods, unit_auto=is_open)) if self._overhauls else merged

    def add(self, tableau: Tableau, outputs: Outputs, fuel: Fuel) -> None:
        if self._overhauls:
            self._add_overhauls(tableau, outputs)
        for name in self._arrivals:
            self._add_cargoes(tableau, fuel, name)
        if self.counts.size and not self._is_merged:
            states = add_open_starts(tableau, self._study, outputs, self._study.periods.unit_auto & ~self._may_be_off)
            if self._study.has_auto_units and len(states) <= _FEW_STATES:
                self._whole_states = states
        for name, tank in self._study.tanks.items() if self._is_merged else ():
            if set(tank.contract or ()) & set(self._arrivals):
                self._add_daily_levels(tableau, fuel, name)

    def _add_overhauls(self, tableau: Tableau, outputs: Outputs) -> None:
        """A unit's state and its share of the time under overhaul add up to 1, or to less if it is auto."""
        periods, groups = self._study.periods, self._groups
        every, shares = np.arange(len(periods)), periods.hours / groups.hours[groups.of_period]
        states = tableau.rows(np.where(self._must_run, 1.0, -inf), 1.0, self._may_be_off)
        outputs.add_states(states, 1.0)
        units = [each.unit for each in self._overhauls]
        may_clash = np.zeros(periods.unit_on.shape, dtype=bool)
        for g, firsts in zip(units, self._firsts, strict=True):
            may_clash[firsts, g] = units.count(g) > 1
        clashes = tableau.rows(-inf, 1.0, may_clash)
        for each, firsts in zip(self._overhauls, self._firsts, strict=True):
            begun = self._counts(tableau, 1.0 * (firsts == firsts[-1]), 1.0)
            self._of_overhauls.append(begun[1:])
            for moments, sign in ((firsts, 1.0), (each.afters(periods, firsts), -1.0)):
                so_far = begun[np.searchsorted(moments, every, "right")]
                tableau.add(states[groups.of_period, each.unit], so_far, sign * shares)
                tableau.add(clashes[:, each.unit], so_far, sign)

    def _counts(self, tableau: Tableau, least: np.ndarray, most: np.ndarray | float) -> np.ndarray:
        """New columns that never fall, after an absent one for the time before them."""
        counts = np.r_[ABSENT, tableau.columns(least, most)]
        rises = tableau.rows(0 * least, inf)
        tableau.add(rises, [counts[1:], counts[:-1]], [[1.0], [-1.0]])
        return counts

    def _add_cargoes(self, tableau: Tableau, fuel: Fuel, name: str) -> None:
        terms, groups, arrivals = self._study.contracts[name], self._groups, self._arrivals[name]
        begins = self._study.periods.begins_h[arrivals]
        come = self._counts(tableau, 0 * begins, 1 + np.arange(len(begins)))
        self._of_cargoes[name] = come[1:]
        before = np.minimum(
            np.searchsorted(begins, begins - (terms.cargo_gap_h or 0.0) + SLIVER_H), np.arange(len(begins))
        )
        tableau.add(tableau.rows(-inf + begins, 1.0), [come[1:], come[before]], [[1.0], [-1.0]])
        lifted, cargo = tableau.rows(0 * groups.hours, 0.0), (terms.cargo or 0.0) / fuel.sizes[name]
        for flows in fuel.outflows[name]:
            tableau.add(lifted, flows, groups.hours)
        tableau.add(lifted[groups.of_period[arrivals]], [come[1:], come[:-1]], [[-cargo], [cargo]])

    def _add_daily_levels(self, tableau: Tableau, fuel: Fuel, name: str) -> None:
        """A tank's level at the end of each day, and with that day's cargoes, as the groups' own levels cannot show."""
        study, tank, size, groups = self._study, self._study.tanks[name], fuel.sizes[name], self._groups
        hours, day = study.periods.hours, np.cumsum(begins_a_day(study.periods)) - 1
        kept, arriving = tank.kept(np.bincount(day, hours)), np.bincount(day, study.deliveries(name)) / size
        levels = tableau.columns(np.r_[0 * kept[1:] + tank.min, tank.least_at_the_end] / size, tank.max / size)
        balances = tableau.rows(arriving, arriving, softness=1 / hours.mean())
        peaks = tableau.rows(-inf + kept, max(tank.max, tank.initial) / size, softness=1 / hours.mean())
        tableau.add(balances, levels)
        for rows, sign in ((balances, -1.0), (peaks, 1.0)):
            tableau.add(rows[1:], levels[:-1], sign * kept[1:])
            tableau.shift(rows[0], sign * kept[0] * tank.initial / size)
        for draws in fuel.outflows[name]:
            tableau.add(balances[day], draws[groups.of_period], hours)
        for contract in tank.contract or ():
            gain = tank.gain_from(terms := study.contracts[contract]) / size
            if contract in self._arrivals and len(fuel.outflows[contract]) == 1:
                come, days = np.r_[ABSENT, self._of_cargoes[contract]], day[self._arrivals[contract]]
                for rows, amount in ((balances, -gain * (terms.cargo or 0.0)), (peaks, gain * (terms.cargo or 0.0))):
                    tableau.add(rows[days], [come[1:], come[:-1]], [[amount], [-amount]])
            else:
                tableau.add(
                    balances[day], fuel.fills[name, contract][groups.of_period], -gain * fuel.sizes[contract] * hours
                )

    def held(self, x: np.ndarray, study: Study) -> Study:
        """The study, on any model of its network, with the dates of a solution whose counts are whole."""
        cargoes = study.periods.cargoes.copy()
        for name, come in self._of_cargoes.items():
            k, arrivals = list(study.contracts).index(name), self._arrivals[name][np.diff(x[come], prepend=0.0) > 0.5]
            cargoes[:, k] = 0.0
            cargoes[arrivals, k] = (study.contracts[name].cargo or 0.0) / study.periods.hours[arrivals]
        study = replace(study, periods=replace(study.periods, cargoes=cargoes))
        firsts = [own[np.argmax(x[begun] > 0.5)] for own, begun in zip(self._firsts, self._of_overhauls, strict=True)]
        return study.with_overhauls(firsts) if firsts else study
