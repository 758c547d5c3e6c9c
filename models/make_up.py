"""Make-up and carry-forward: fuel lifted beyond one window's take counts towards another's.

The ledger matches as much excess to shortfalls as their reach allows, and so does the optimum of this model, given two
choices for each window. It must not both give and receive, or it could pass a bank on beyond its expiry. And it may
give make-up only if it has reached its threshold.

Windows count from 1. Those of the books from before the study are 0 or less. The one after the last stands for all
later windows: what it makes up is the bank that is left at the end, and is worth `bank_value`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from ..data.supplies import Supply
from .components import Block, Index, Relation, Term, Variable, add_rows, entries, total
from .either_or import EitherOr
from .fuel import sized

_ROOM = 1.5  # a move's bound, in takes; it only keeps fuel from going round in circles, so it must never bind


@dataclass(frozen=True)
class Moves:
    """The amounts of one contract's fuel that count towards other windows."""

    net: Mapping[int, Term]  # by window: what it receives, less what it gives
    made_up: Mapping[int, Term]  # by window: what it gives to earlier ones
    of_credit: Mapping[int, Term]  # by window: what it gives to later ones, less what it has from earlier ones
    left_in_bank: Term


def move_size(supply: Supply) -> float:
    """How much fuel a `move` of 1 stands for."""
    return float(supply.scale.mean())


def _reach(supply: Supply) -> Iterator[tuple[int, int]]:
    """Each window that may give, with each other whose take its excess can meet."""
    terms, count = supply.terms, len(supply.windows)
    credited, banked = ([w + 1 for w in book] for book in (supply.credited, supply.banked))
    for w in range(1, count + 1 + bool(terms.bank_value)):
        yield from ((w, other) for other in range(max(w - terms.make_up, 1), w))
        yield from ((w, other) for other in banked if w - other <= terms.make_up)
    for w in (*credited, *range(1, count + 1)):
        yield from ((w, other) for other in range(max(w + 1, 1), min(w + terms.carry_forward, count) + 1))


def add_moves(m: Block, supplies: Mapping[str, Supply], takes: Mapping[Index, Term]) -> dict[str, Moves]:
    """`move[c, w, other]` >= 0, within what is banked and credited, and the most credit that a window may use."""
    m.move = pyo.Var(pyo.Any, dense=False, initialize=0.0, doc="Fuel that counts towards another window, scaled")
    moves: dict[str, Moves] = {}
    of_bank: dict[Index, Relation] = {}
    of_credit: dict[Index, Relation] = {}
    for name, supply in supplies.items():
        size, count = move_size(supply), len(supply.windows)
        made_up, banked, credit_given, credit_used = (defaultdict[int, list[Variable]](list) for _ in range(4))
        opening_bank = {w + 1: amount for w, amount in supply.banked.items()}
        for w, other in _reach(supply):
            move = m.move[name, w, other]
            move.bounds = 0, _ROOM / size * (takes[name, other] if other > 0 else opening_bank[other])
            (made_up if other < w else credit_given)[w].append(move)
            (banked if other < w else credit_used)[other].append(move)
        of_bank |= {(name, w): total(banked[w]) <= amount / size for w, amount in opening_bank.items()}
        of_credit |= {(name, w + 1): total(credit_given[w + 1]) <= each / size for w, each in supply.credited.items()}
        for w in (w for w, own in credit_used.items() if np.isfinite(supply.most_credit[w - 1])):
            of_credit[name, w] = total(credit_used[w]) <= sized(m, name, float(supply.most_credit[w - 1]) / size)
        windows = range(1, count + 1)
        moves[name] = Moves(
            net={w: size * (total(banked[w] + credit_used[w]) - total(made_up[w] + credit_given[w])) for w in windows},
            made_up={w: size * total(made_up[w]) for w in windows if made_up[w]},
            of_credit={w: size * (total(credit_given[w]) - total(credit_used[w])) for w in windows},
            left_in_bank=size * total(made_up[count + 1]),
        )
    add_rows(m, "bank_limit", of_bank, "No more is made up than was banked before the study")
    add_rows(m, "credit_limit", of_credit, "No more credit is used than there was before the study, or than is allowed")
    return moves


def move_choices(m: Block, supplies: Mapping[str, Supply]) -> list[EitherOr]:
    """The windows' choices.

    Each is either short and may receive, or long and may give; and it reaches its threshold or not.
    """
    received, given, made_up = (defaultdict[Index, list[Variable]](list) for _ in range(3))
    for (name, w, other), move in m.move.items():
        received[name, other].append(move)
        if w > 0:
            given[name, w].append(move)
        if other < w:
            made_up[name, w].append(move)

    def choice(key: Index, groups: tuple[list[Variable], list[Variable]], edges: np.ndarray) -> EitherOr:
        lean = m.window_lifted[key] - sized(m, key[0], float(edges[key[1] - 1]))
        return EitherOr((key[0],), groups, lean, move_size(supplies[key[0]]))

    choices = [choice(key, (received[key], given[key]), supplies[key[0]].take) for key in given if key in received]
    below = entries(m, "below_threshold")
    return choices + [choice(key, ([below[key]], made_up[key]), supplies[key[0]].threshold) for key in below]
