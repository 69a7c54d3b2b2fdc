"""Run the manual's examples, with few replications.

A page's blocks run in order in one folder. ``<!-- file: NAME -->`` above a block saves it, and
``<!-- not run -->`` skips it.
"""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import peac_bench as pb
from peac_bench import analysis, measured, plots
from peac_bench._bench import timing
from tests.support import ROOT, python

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial-shots.md"
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)^```", re.M | re.S)
SMALLER = dict.fromkeys(["run", "scorecard"], "--replications 4")
SMALLER |= dict.fromkeys(["fit", "magnetometry"], "--bootstrap 9")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / link).exists(), link


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@each_page
def test_examples_run(page, cli, monkeypatch):
    monkeypatch.setattr(timing, "_REPLICATIONS", 4)
    monkeypatch.setattr(timing, "twin_draws", lambda *_: 1.0)
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for mark, language, code in BLOCK.findall(text):
        if mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(code, "utf-8")
        elif language == "python" and not mark:
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh" and not mark:
            for line in code.replace("\\\n", "").splitlines():
                program, command, *rest = shlex.split(line, comments=True)
                finished = cli(command, *rest, SMALLER.get(command, ""))
                assert (program, finished.status) == ("peac-bench", 0), (line, finished.err)


def test_the_tutorial_shows_what_fit_prints(cli):
    [(_, _, commands), (_, _, shown), *_] = BLOCK.findall(TUTORIAL.read_text("utf-8"))
    *_, fitted = (cli(line.removeprefix("peac-bench")) for line in commands.splitlines())
    number = r"\d+\.\d+"
    printed = " ".join(re.sub(number, "0", fitted.err + fitted.out).split())
    for line in shown.splitlines():
        assert " ".join(re.sub(number, "0", line).split()) in printed
    quoted, found = (re.findall(number, re.search("Quote.*", t)[0]) for t in (shown, fitted.out))
    assert list(map(float, found)) == pytest.approx(list(map(float, quoted)), abs=0.002)


@pytest.mark.parametrize("module", [pb, analysis, measured, plots], ids=lambda each: each.__name__)
def test_the_reference_names_everything_public(module):
    words = set(re.findall(r"\w+", (ROOT / "docs/python.md").read_text("utf-8")))
    assert set(module.__all__) <= words


@pytest.mark.slow
def test_the_manuals_scorecard_is_what_the_command_prints(cli):
    [shown] = re.findall(r"```text\n(.*?)```", (ROOT / "docs/choosing.md").read_text("utf-8"), re.S)
    second = cli("scorecard").out.partition("\n\n")[2]
    texts = [re.sub("cost in µs.*", "", each) for each in (shown, second)]
    then, now = (re.sub(r"[\d.]+[*!]*", "0", each).split() for each in texts)
    assert then == now
    # Another processor moves the odd wild estimate, and with it a few of the entries.
    then, now = (np.array(re.findall(r"\d[\d.]*", each), float) for each in texts)
    assert np.mean(np.isclose(then, now, rtol=0.1)) > 0.97


def test_public_modules_load_on_first_use():
    program = """
import sys, peac_bench as pb
print({"xarray", "matplotlib"} & sys.modules.keys(), pb.plots.__name__, hasattr(pb, "other"))
"""
    with python("-c", program) as process:
        assert process.communicate()[0] == "set() peac_bench.plots False\n"
