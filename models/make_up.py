"""Make-up and carry-forward: fuel burned beyond one window's take counts towards another's.

The ledger matches as much excess to shortfalls as their reach allows, and so does the optimum of this model, provided
that no window both gives and receives. Otherwise it could pass a bank on beyond its expiry.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import pyomo.environ as pyo

from ..data.supplies import Supply
from .components import Block, Index, Relation, Term, Variable, add_rows, total
from .either_or import EitherOr

_ROOM = 1.5  # a move's bound, in takes; it only keeps fuel from going round in circles, so it must never bind


def move_size(supply: Supply) -> float:
    """How much fuel a `move` of 1 stands for."""
    return float(supply.scale.mean())


def _reach(supply: Supply) -> Iterator[tuple[int, int]]:
    """Each window, with each other whose take its excess can meet. They count from 1; banked ones are 0 or less."""
    terms, count = supply.terms, len(supply.windows)
    for w in range(1, count + 1):
        for other in range(max(w - terms.make_up, 1), min(w + terms.carry_forward, count) + 1):
            if other != w:
                yield w, other
        yield from ((w, earlier + 1) for earlier in supply.banked if w - 1 - earlier <= terms.make_up)


def add_moves(m: Block, supplies: Mapping[str, Supply], takes: Mapping[Index, Term]) -> dict[Index, Term]:
    """`move[c, w, other]` >= 0, within what is banked. Returns what each window receives less what it gives."""
    m.move = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="Fuel that counts towards another window, scaled")
    net: dict[Index, list[Term]] = defaultdict(list)
    rows: dict[Index, Relation] = {}
    for name, supply in supplies.items():
        size, banked = move_size(supply), {w + 1: amount for w, amount in supply.banked.items()}
        for w, other in _reach(supply):
            move = m.move[name, w, other]
            move.bounds = 0, _ROOM / size * (takes[name, other] if other > 0 else banked[other])
            net[name, w].append(-size * move)
            net[name, other].append(size * move)
        rows |= {(name, w): total(net[name, w]) / size <= amount / size for w, amount in banked.items()}
    add_rows(m, "bank_limit", rows, "No more is made up than was banked before the study")
    return {key: total(terms) for key, terms in net.items()}


def window_choices(m: Block, supplies: Mapping[str, Supply]) -> list[EitherOr]:
    """Each window is either short, and may receive, or long, and may give."""
    received: dict[Index, list[Variable]] = defaultdict(list)
    given: dict[Index, list[Variable]] = defaultdict(list)
    for (name, w, other), move in m.move.items():
        given[name, w].append(move)
        received[name, other].append(move)
    choices = []
    for name, w in (key for key in given if key in received):
        supply = supplies[name]
        lean = m.window_burned[name, w] - float(supply.take[w - 1])
        choices.append(EitherOr((name,), (received[name, w], given[name, w]), lean, move_size(supply)))
    return choices
