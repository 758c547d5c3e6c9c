"""Times one run in a process of its own, which may be that of another install of fmsg. Imports are left out."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from tempfile import TemporaryFile
from typing import Any

import psutil

import fmsg

_POLL_S = 1.0

Answer = dict[str, float | None]  # any of the fields of `Timing`


@dataclass(frozen=True)
class Timing:
    peak_gb: float  # of all its processes, with the pages that they share shared out
    failure: str = ""
    seconds: float = inf
    seconds_to_bound: float = 0.0  # of those
    cost: float | None = None
    gap: float | None = None

    def cells(self, best: float | None = None) -> list[str]:
        """The seconds without the bound, the peak GB, the cost and the gap."""
        if self.failure:
            return [self.failure, f"{self.peak_gb:.1f}", "", ""]
        cost = "none" if self.cost is None else f"{self.cost:,.0f}"
        cost += f" ({self.cost / best - 1:+.2%})" if self.cost and best else ""
        gap = "" if self.gap is None else f"{self.gap:.2%}"
        gap += f", in {self.seconds_to_bound:.0f} s more" if self.seconds_to_bound else ""
        return [f"{self.seconds - self.seconds_to_bound:.1f}", f"{self.peak_gb:.1f}", cost, gap]


def timed(command: list[str], limit_s: float = inf) -> Timing:
    """Runs a command that ends with `report`."""
    with TemporaryFile("w+") as output:
        child, start, peak = psutil.Popen(command, stdout=output), time.perf_counter(), 0
        while child.poll() is None and time.perf_counter() - start < limit_s:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in [child, *child.children(True)]))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                child.wait(_POLL_S)
        if child.poll() != 0:
            failure = f"over {limit_s:.0f}" if child.poll() is None else "fails"
            with suppress(psutil.Error):
                child.kill()
            return Timing(peak / 1e9, failure)
        output.seek(0)
        return Timing(peak / 1e9, **json.loads(output.readlines()[-1]))


def report(answer: Answer) -> None:
    print("\n" + json.dumps(answer))


def timed_study(python: str, path: object, options: dict[str, Any], limit_s: float = inf) -> Timing:
    """Solves a study with these keywords of `fmsg.solve`, or sizes it if it has scenarios."""
    return timed([python, __file__, str(path), json.dumps(options)], limit_s)


def _solved(path: str, options: dict[str, Any]) -> Answer:
    began, began_to_bound = time.perf_counter(), list[float]()

    def watch(text: str) -> None:
        if text.startswith("Proving a lower bound"):
            began_to_bound.append(time.perf_counter())

    if getattr(study := fmsg.load(path), "scenarios", None):
        return {"cost": fmsg.size(study, **options).objective, "seconds": time.perf_counter() - began}
    result = fmsg.solve(study, progress=watch, **options)
    ended = time.perf_counter()
    gap = result.gap or result.to_dict().get("commitment", {}).get("estimated_gap")
    to_bound = ended - min([*began_to_bound, ended])
    return {"cost": result.total_cost, "gap": gap, "seconds": ended - began, "seconds_to_bound": to_bound}


if __name__ == "__main__":
    _solved("two-unit", {})  # for the imports
    report(_solved(sys.argv[1], json.loads(sys.argv[2])))
