"""The entry point: parses the arguments, runs a command, and turns errors into messages and exit codes."""

import io
import os
import sys
from collections.abc import Sequence

from ..data.errors import InputError
from .arguments import parser
from .startup import import_commands

BAD_INPUT, FAILED = 2, 4


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a name's letters
    options = parser().parse_args(arguments)
    try:
        commands = import_commands()  # only now, as it brings in the numerical libraries
        code = getattr(commands, f"run_{options.command}")(options)
        sys.stdout.flush()
        return code
    except InputError as error:
        from ..results.summary import printable

        if error.result:
            print(error.result)
        print("\n".join(f"error: {line}" for line in printable(str(error)).split("\n")), file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("error: memory ran out. Use fewer periods or --method price, or allow more memory.", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        print("Ctrl-C stopped the run.", file=sys.stderr)
        return FAILED
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
