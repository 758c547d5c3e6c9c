"""Runs SCIP on an .nl file. It is a program too, and so imports nothing of fmsg."""

import json
import sys
from pathlib import Path
from typing import Any, TypedDict


class Answer(TypedDict):
    ending: str
    bound: float | None
    values: dict[str, float]  # by the names in the .col file


def run(path: str, options: dict[str, Any]) -> Answer:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(path)
    for key, value in options.items():
        scip.setParam(key, value)
    scip.setParam("limits/time", max(options["limits/time"] - scip.getReadingTime(), 0))
    try:
        scip.optimize()
    except Exception as error:  # SCIP's numerical failures are plain Exceptions
        return Answer(ending=f"error: {error}", bound=None, values={})
    values = {each.name: scip.getVal(each) for each in scip.getVars()} if scip.getNSols() else {}
    return Answer(ending=scip.getStatus(), bound=scip.getDualbound() if scip.getNNodes() else None, values=values)


if __name__ == "__main__":
    answer = run(sys.argv[1], json.loads(sys.argv[2]))
    Path(sys.argv[1]).with_suffix(".json").write_text(json.dumps(answer))
