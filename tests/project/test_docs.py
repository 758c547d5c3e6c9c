"""The manual's commands and code run, and its tables keep up with the schema."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import fmsg
from fmsg.data.readers.sources import find_pglib
from fmsg.data.readers.study import spec
from helpers import ROOT, cli, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n)?```(sh|python|toml|csv)\n(.*?)```", re.S)


def blocks(page):
    return [(kind, text) for skipped, kind, text in BLOCK.findall(page.read_text("utf-8")) if not skipped]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page):
    shutil.copy(find_pglib("case30_as"), "grid.m")
    names = {}
    for kind, text in blocks(page):
        if kind == "python":
            exec(text, names)
        elif kind == "sh":
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                code, out, err = cli(*arguments)
                assert (program, code) == ("fmsg", 0), f"{line}\n{out}\n{err}"
        else:
            write(text.partition("\n")[0].removeprefix("# file: "), text)


def test_the_interactive_script(capsys):
    names = runpy.run_path(str(ROOT / "scripts/interactive.py"))
    gas = names["result"].units.loc[["G5", "G7"], "p_mw"].groupby("period").sum()
    assert gas.max() == pytest.approx(270, abs=1e-3) and names["algorithm"].trace["u_norm"].max() > 0
    assert "POUNCE: 242028." in capsys.readouterr().out and Path("generation.png").stat().st_size


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_every_key_and_public_name_is_documented():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    keys = {key for section in [*spec.Section.__subclasses__(), spec.PeriodsSpec] for key in section.model_fields}
    members = {name for name in dir(fmsg.Result) if not name.startswith("_")}
    assert not [name for name in {*keys, *members, *fmsg.__all__} if not re.search(rf"`\[?{name}\b", manual)]
