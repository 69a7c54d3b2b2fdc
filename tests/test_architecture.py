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
