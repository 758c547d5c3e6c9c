"""The methods by name. Each says in its own file what it can honour."""

from ..data.errors import InputError, suggest
from ..models.components import Block
from .core.attempt import Attempt
from .core.job import Job
from .core.method import ModelMethod, StudyMethod
from .decomposition.method import PRICE
from .genetic.method import GENETIC
from .searches import DESCENTS, attempt_on_a_model

METHODS: dict[str, ModelMethod | StudyMethod] = {**DESCENTS, "price": PRICE, "genetic": GENETIC}


def method_named(name: str) -> ModelMethod | StudyMethod:
    if name not in METHODS:
        raise InputError(f"There is no method '{name}'. {suggest(name, METHODS)}")
    return METHODS[name]


def attempt_afresh(job: Job, model: Block | None = None) -> Attempt:
    method = method_named(job.method)
    return method.solve(job) if isinstance(method, StudyMethod) else attempt_on_a_model(job, model)
