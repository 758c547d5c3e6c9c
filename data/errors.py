"""The one error that bad input raises, and help with wording it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_MOST_SHOWN = 40


class InputError(ValueError):
    """Bad input or usage. Each of `problems` names the file, the place and the cure."""

    result: object = None  # if the solve had finished, and only its outputs could not be written

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(dict.fromkeys(problems))

    def __str__(self) -> str:
        lines = self.problems[:_MOST_SHOWN]
        if hidden := len(self.problems) - len(lines):
            lines.append(f"... and {hidden} more")
        return "\n".join(lines)


class Remarks:
    """Collects errors, so that all are reported at once, and notes on how the input was understood."""

    def __init__(self) -> None:
        self.errors: list[str] = []
        self.notes: list[str] = []

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors += error.problems

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self.errors)


def listing(items: Iterable[object], most: int = 8) -> str:
    """'a, b, c and 4 more'."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def note_on(names: Iterable[object], text: str) -> list[str]:
    """One note that lists all the `names` in place of the {} in `text`; or none, if there are no names."""
    listed = listing(dict.fromkeys(names), _MOST_SHOWN)
    return [text.replace("{}", listed)] if listed else []


def counted(count: int, noun: str, plural: str = "") -> str:
    """'1 unit', '2 units'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.55)
    if near:
        return f"Did you mean '{names[near[0]]}'?"
    return f"Use one of: {listing(names.values(), 14)}." if names else "There is none to choose from."


def install_hint(extra: str) -> str:
    return f'run `pip install "fmsg-dispatch[{extra}]"`'


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs the package {package}: {install_hint(extra)}.") from None
