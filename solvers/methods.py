"""The methods by name. Each says in its own file what it can honour."""

from ..data.errors import InputError, suggest
from .common.method import ModelMethod, StudyMethod
from .direct import DIRECT
from .fmsg.method import MINIMISING, PAPER
from .genetic.method import GENETIC
from .price.method import PRICE

METHODS: dict[str, ModelMethod | StudyMethod] = {
    "fmsg": MINIMISING,
    "fmsg-paper": PAPER,
    "direct": DIRECT,
    "price": PRICE,
    "genetic": GENETIC,
}


def method_named(name: str) -> ModelMethod | StudyMethod:
    if name not in METHODS:
        raise InputError(f"There is no method '{name}'. {suggest(name, METHODS)}")
    return METHODS[name]
