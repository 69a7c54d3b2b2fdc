"""What counts as a change of a function's code, and what does not."""

import os
import sys

import pytest

from peac_bench._estimators.registry import UserEstimator
from peac_bench._scan.code_digest import code_of
from tests.support import python

PROGRAM = """
import dataclasses, functools, string, types, typing
import numba
import numpy as np, pandas, xarray
from numpy import mean as average

LIMIT = 0.5
OPTIONS = {"method": "a", "kinds": {"x", "y", "z"}}
NAMED = types.SimpleNamespace(width=1, unread=1)
ARRAYS = [
    np.r_[np.zeros(100_000), 41.0, np.nan], np.array([42j]), np.ma.masked,
    pandas.DataFrame([[44, "c"]], ["row"]), xarray.DataArray([0], {"x": [48]}),
    np.array([(46, "d")], "i4,U1"), np.ma.array([1, 1], mask=[True, False]), list(range(5000)),
]
scratch = np.zeros(2)
calls, seen, counts = 0, [], {"all": 0}

class Derived(string.Formatter):
    def get_value(self, *_):
        return vectorised

vectorised = np.frompyfunc(lambda x: x + 28, 1, 1)

def round():
    return 1

@functools.cache
def cached(x):
    return x + 11

@np.errstate(all="ignore")
def decorated(x):
    return x + 12

@numba.njit
def jitted(x):
    return x + 13

@functools.singledispatch
def generic(x):
    cached = {}
    cached[x] = fitter.decorated = tools.update(x)
    return getattr(tools, WAY)

@generic.register
def _(x: int):
    return x + 23

class Tools(typing.NamedTuple):
    def update(self, x):
        return x + 24

    def chosen(self):
        return 25

    def plot(self):
        return 26

tools, WAY, TREE = Tools(), "chosen", functools.reduce(lambda t, _: {"a": t}, range(500), 0)

@dataclasses.dataclass(slots=True)
class Fit:
    gain: float
    uses: int = 0

    def __call__(self, x):
        self.uses += 1
        return self.scale * x + 14

    @property
    def scale(self):
        return self.gain + 15

class Lazy:
    @functools.cached_property
    def table(self):
        return 31

    @property
    def level(self):
        return 0

    @level.setter
    def level(self, x):
        return x + 32

    once = functools.partialmethod(lambda self, x: x + 33, 1)

    @functools.singledispatchmethod
    def by_type(self, x):
        return x

    @by_type.register
    def _(self, x: int):
        return x + 34

lazy = Lazy()
fitter, bound = Fit(16.0), functools.partial(max, 17)

def guess(plus, minus, floor=18, *, memo={}):
    global calls
    calls += 1
    seen.append(plus)
    counts["all"] += 1
    scratch[0] = lazy.level = plus
    memo[plus] = np.round(plus, decimals=19)
    if plus in {"p", "q", "r"}:
        from helpers import rare
        return rare(jitted(plus)), lazy.table, lazy.once, lazy.by_type, ARRAYS
    first = sorted([plus], key=lambda x: x + 20)
    class Local:
        size: int = 1
    try:
        second = cached(decorated(fitter(bound(plus))))
    except TypeError:
        second = OPTIONS["method"]
    return first, second, LIMIT, NAMED.width, generic, average, TREE, Derived
"""
HELPERS = "def rare(x):\n    return x + 21 + LIMIT\n\nLIMIT = cached = 0\nraise SystemExit"


@pytest.fixture
def code_after(folder):
    sys.path.append(str(folder))

    def edited(old="", new="", then=""):
        assert old in PROGRAM + HELPERS
        (folder / "helpers.py").write_text(HELPERS.replace(old, new) + "#" * len(old))
        exec(PROGRAM.replace(old, new) + then, scope := {"__name__": __name__})
        return code_of(UserEstimator.of(scope["guess"]))

    return edited


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((str(number), "99") for number in (11, 12, 13, 14, 15, 19, 20, 21, 23, 24, 25, 28)),
        *((str(number), "99") for number in (31, 32, 33, 34)),  # In what decorators make
        ("x + 20", "x - 20"),
        ("decimals=", "out="),
        ('"r"', '"s"'),
        ("TypeError", "ValueError"),
        (
            "    class Local:\n        size: int = 1\n    try:\n",
            "    try:\n        class Local:\n            size: int = 1\n",
        ),
    ],
)
def test_an_edit_anywhere_within_reach_changes_the_instructions(code_after, old, new):
    assert code_after(old, new).instructions != code_after().instructions


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("0.5", "0.6", "LIMIT"),
        ("18", "99", "floor's default"),
        ("41.0", "41.001", "ARRAYS"),
        ("42j", "43j", "ARRAYS"),
        ("44", "45", "ARRAYS"),
        ('["row"]', '["other"]', "ARRAYS"),
        ("[48]", "[49]", "ARRAYS"),
        ("46", "47", "ARRAYS"),
        ("[True, False]", "[False, True]", "ARRAYS"),
        ("range(5000)", "range(1, 5001)", "ARRAYS"),
        ('"a"', '"b"', "OPTIONS"),
        ("width=1", "width=2", "width"),
        ("16.0", "26.0", "gain"),
        ("17", "27", "an argument of partial"),
        ("partial(max", "partial(min", "bound"),
        ("import mean", "import nanmean", "average"),
    ],
)
def test_another_value_is_told_apart_and_named(code_after, old, new, name):
    before, after = code_after(), code_after(old, new)
    assert after.instructions == before.instructions
    assert name in {name for name, _ in before.values.items() ^ after.values.items()}


@pytest.mark.parametrize(
    "edit",
    [
        {"old": "    global calls", "new": '    """Words."""\n\n    global calls  # More words'},
        {"old": "first, second, LIMIT,", "new": "first, \\\n second, (\nLIMIT\n),"},
        {"old": "def round():\n    return 1", "new": "\n\n"},
        {"old": "26", "new": "27"},
        {"old": "unread=1", "new": "unread=2"},
        {"old": "0.5", "new": "0.5 + 1e-15"},
        {"old": "import numpy as np,", "new": "np = __import__('numpy'); import"},
        {"old": "41.0", "new": "41.0 + 1e-14"},
        {"old": "    first = sorted", "new": "\n\n    first = sorted"},
        {"then": "lazy.table, lazy.once()"},
        {"then": "guess(1.0, 2.0), guess(3.0, 4.0)"},
    ],
    ids=str,
)
def test_layout_rounding_state_and_unrelated_code_are_no_change(code_after, edit):
    assert code_after(**edit) == code_after()


def test_every_process_finds_the_same_digest(code_after, folder):
    code_after()
    (folder / "mine.py").write_text(PROGRAM)
    program = (
        "from peac_bench._estimators.registry import resolve\n"
        "from peac_bench._scan.code_digest import code_of\n"
        "print(code_of(resolve('mine:guess')))"
    )
    with python("-c", program, env=os.environ | {"PYTHONHASHSEED": "random"}) as process:
        assert process.communicate()[0] == f"{code_of(UserEstimator.of('mine:guess'))}\n"
