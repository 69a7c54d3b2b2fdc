"""Imports point down the table of the architecture page."""

import ast
import re

from tests.support import ROOT

PACKAGE = ROOT / "peac_bench"


def test_imports_point_one_way():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    table = page[page.index("| Part |") :].partition("\n\n")[0]
    order = re.findall(r"^\| `(\w+)", table, re.M)
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("__*__.py")):
        part, *inside = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level > len(inside):
                for name in [node.module] if node.module else [each.name for each in node.names]:
                    assert order.index(name.partition(".")[0]) > order.index(part), (path, name)


def test_pictures_and_commands_use_only_the_public_names_of_measured():
    for path in [*PACKAGE.glob("plots/*.py"), *PACKAGE.glob("_cli/*.py")]:
        assert not re.search(r"measured\._|\._finding", path.read_text("utf-8")), path


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py"))
    names = [n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    assert [name for name in set(names) if names.count(name) > 1] == []


def test_the_page_names_only_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    folders = (PACKAGE, ROOT / "kernels", ROOT / "tests")
    known = [path.as_posix() for folder in folders for path in folder.rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", page)
    assert len(named) > 30
    assert [name for name in named if not any(each.endswith(f"/{name}") for each in known)] == []
