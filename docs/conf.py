"""The site. In the top folder, build it with: sphinx-build -W -c docs . _site

Its sources are the README, these pages and the notebook, which must also read well without it. So
the navigation and the generated reference are added here, as each page is read.
"""

import re
import shutil
from pathlib import Path

import typer

import peac_bench
from peac_bench._cli import app

PARTS = {
    "Start here": "tutorial-scans tutorial-shots choosing",
    "Guides": "scans experiments long-runs clusters measured stability data-files",
    "Reference": "commands python estimators result-files performance architecture paper",
}
MODULES = ["peac_bench", "peac_bench.measured", "peac_bench.analysis", "peac_bench.plots"]

project = html_title = "peac-bench"
release = peac_bench.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "scans/figures.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 4
nb_execution_mode = "off"
default_role = "literal"
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_use_ivar = True
napoleon_use_param = False  # Arguments that share a description share an entry.
napoleon_use_rtype = False


def navigation():
    parts = {title: [f"docs/{each}" for each in pages.split()] for title, pages in PARTS.items()}
    parts["Reference"].append("The paper's figures as a notebook <scans/figures>")
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(pages) + "\n```\n"
        for title, pages in parts.items()
    )


def python_reference():
    modules = "".join(
        f"\n## `{name}`\n\n```{{eval-rst}}\n.. automodule:: {name}\n   :members:\n```\n"
        for name in MODULES
    )
    version = "```{py:data} __version__\n:module: peac_bench\nThe installed version, as text.\n```"
    return f"{modules}\n## The version\n\n{version}\n"


def link_names(page):
    """Link each name in the Python page's table to its entry in the generated reference."""
    full_names = {name.rpartition(".")[2]: name for name in MODULES}
    lines, module = [], None
    for line in page.split("\n"):
        if row := re.fullmatch(r"(\| (?:`(\w+)` )?\|.*\|)( `.*)", line):
            module = full_names.get(row[2], module)  # An empty cell continues the row above.
            line = row[1] + re.sub(r"`(\w+)`", rf"{{py:obj}}`~{module}.\1`", row[3])
        lines.append(line)
    return "\n".join(lines)


def command_reference():
    sections = []
    for name, command in typer.main.get_command(app).commands.items():
        context = typer.Context(command, info_name=f"peac-bench {name}", terminal_width=88)
        sections.append(f"\n## `{name}`\n\n```text\n{command.get_help(context)}\n```\n")
    return "".join(sections)


GENERATED = {
    "README": navigation,
    "docs/python": python_reference,
    "docs/commands": command_reference,
}


def add_generated(_, page, source):
    if page == "docs/python":
        source[0] = link_names(source[0])
    if page in GENERATED:
        source[0] += GENERATED[page]()


def make_home_page(site, error):
    if not error:
        shutil.copy(Path(site.outdir, "README.html"), Path(site.outdir, "index.html"))


def setup(site):
    site.connect("source-read", add_generated)
    site.connect("build-finished", make_home_page)
