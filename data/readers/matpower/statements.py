"""Splits MATLAB text into statements."""

import re
from collections.abc import Iterator

from ...errors import InputError

STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({STRING})|[%#].*|(\.\.\.).*")
PLAIN_TABLE = r"\[[^][(){}'\"]*\]"
_STRUCTURE = re.compile(rf"{PLAIN_TABLE}|{STRING}|\.\.\.\n|[][(){{}};,\n]")


def statements(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line on which it starts."""
    text = "\n".join(map(_without_comment, _without_block_comments(text.split("\n")))) + "\n"
    depth, start, line = 0, 0, 1
    for found in _STRUCTURE.finditer(text):
        mark = found[0]
        depth += (mark in ("(", "[", "{")) - (mark in (")", "]", "}"))
        if depth == 0 and mark in (";", ",", "\n"):
            if statement := text[start : found.start()].strip():
                yield line, statement
            line += text.count("\n", start, found.end())
            start = found.end()
    if depth:
        raise InputError(f"{file}, line {line}: a bracket opened here is never closed. The file may be cut short.")


def _without_block_comments(lines: list[str]) -> Iterator[str]:
    """A block lies between a line of only %{ and one of only %}, and may hold others."""
    depth = 0
    for line in lines:
        mark = line.strip()
        if mark in ("%{", "#{"):
            depth += 1
        yield "" if depth else line
        if depth and mark in ("%}", "#}"):
            depth -= 1


def _without_comment(line: str) -> str:
    if "%" not in line and "#" not in line and "..." not in line:
        return line
    return _COMMENT.sub(lambda found: found[1] or found[2] or "", line)
