"""A helper module counts as far as it is used, and an edit that has no effect yet is noticed."""

import importlib
import sys

import pytest

import peac_bench as pb
from tests.support import assert_same_results

pytestmark = pytest.mark.filterwarnings("error")
HELPERS = '''
"""Words."""
import math

LIMIT, WAYS = 0.8, []
WIDTH = 0.03

def register(function):
    WAYS.append(function)

@register
def unnamed(x):
    return 0 * x

def rare(x):
    return 0.5 * (LIMIT < x < LIMIT + WIDTH) + WAYS[0](x)

if __name__ == "__main__":
    print(1)
'''
BODIES = {
    "inside": "def mine(plus, minus):\n    from helpers import rare\n    return {}",
    "on top": "from helpers import rare\ndef mine(plus, minus):\n    return {}",
}


@pytest.fixture
def lab(folder, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    sys.path.append(str(folder))

    def run(old="", new="", where="inside", restart=False, path="grid.h5"):
        assert old in HELPERS
        (folder / "helpers.py").write_text(HELPERS.replace(old, new, 1))
        importlib.invalidate_caches()
        if restart:
            del sys.modules["helpers"]
        exec(BODIES[where].format("1 + plus[0] / 9 + rare(plus[1])"), scope := {"__name__": "lab"})
        scan = pb.Scan(theta=[1, 2], shots=20, estimators=scope["mine"], replications=200)
        return pb.run(scan, path, workers=1)

    return run


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("def rare", "import json\nTITLE = 'a'\n\ndef draw():\n    return json, TITLE\n\ndef rare"),
        ("    return 0.5", '    """More words."""\n    return 0.5'),
        ("print(1)", "print(2)"),
        ("import math", ""),
    ],
)
def test_what_the_function_does_not_use_is_no_edit(lab, old, new, restart):
    assert lab().identical(lab(old, new, restart=restart))


@pytest.mark.parametrize(
    ("where", "old", "new"),
    [
        ("inside", "0.5 *", "0.7 *"),
        ("inside", "0.03", "0.031"),
        ("inside", "0 * x", "0.1 * (0.8 < x < 0.83)"),
        ("on top", "0.5 *", "0.7 *"),
    ],
)
def test_a_live_process_does_not_pass_old_code_off_as_new(lab, computed, where, old, new):
    before = lab(where=where)
    computed.clear()
    with pytest.warns(UserWarning, match="outdated copy of helpers|Restart Python") as warned:
        assert lab(old, new, where).identical(before)
    assert (computed, len(warned)) == ([], 2)
    with pytest.warns(UserWarning, match="mine has changed: its code differs"):
        grid = lab(old, new, where, restart=True)
    assert_same_results(grid, lab(old, new, where, path=None))


def test_a_new_file_of_outdated_code_is_computed_again_after_a_reload(lab):
    lab(path=None)
    with pytest.warns(UserWarning, match="Restart Python"):
        stale = lab("0.5 *", "0.7 *")
    importlib.reload(sys.modules["helpers"])
    with pytest.warns(UserWarning, match="mine has changed"):
        assert (lab("0.5 *", "0.7 *").bias > stale.bias).any()


def test_a_constant_that_was_edited_before_the_first_run_is_named_after_a_restart(lab, folder):
    (folder / "helpers.py").write_text(HELPERS)
    importlib.import_module("helpers")
    lab("0.03", "0.031")
    with pytest.warns(UserWarning, match="another value of WIDTH in a helper"):
        lab("0.03", "0.031", restart=True)


def test_a_value_that_is_set_in_the_imported_helper_is_named(lab):
    lab()
    sys.modules["helpers"].WIDTH = 0.031
    with pytest.warns(UserWarning, match="another value of WIDTH in a helper"):
        lab()
