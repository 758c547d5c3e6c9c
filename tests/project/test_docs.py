"""The manual's commands and code run, and its tables keep up with the schema."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import fmsg
from fmsg.cli.arguments import parser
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


def undocumented(names, page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return [name for name in names if not re.search(rf"`\[*(\w+\.)?{name}\b", text)]


def kinds_of(section):
    return [section, *(kind for own in section.__subclasses__() for kind in kinds_of(own))]


def test_every_key_is_on_one_page():
    keys = {key for section in kinds_of(spec.Section) for key in section.model_fields}
    assert len(keys) > 100 and not undocumented(keys, "keys.md")


def test_every_public_name_and_flag_is_in_the_reference(capsys):
    members = {name for name in (*dir(fmsg.Result), *dir(fmsg.Policy)) if not name.startswith("_")}
    assert not undocumented({*members, *fmsg.__all__}, "python.md")
    for command in ("solve", "size", "sweep", "compare", "plan", "replan", "new"):
        with pytest.raises(SystemExit):
            parser().parse_args([command, "--help"])
    flags = set(re.findall(r"--[a-z][\w-]*", capsys.readouterr().out)) - {"--help"}
    page = (ROOT / "docs/commands.md").read_text("utf-8")
    assert len(flags) > 30 and not flags - set(re.findall(r"--[a-z][\w-]*", page))


def test_the_first_page_leads_to_every_other():
    linked = set(re.findall(r"\]\((\S+\.md)\)", (ROOT / "docs/index.md").read_text("utf-8")))
    assert linked | {"index.md"} == {page.name for page in PAGES[1:]}
