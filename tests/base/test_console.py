from hypothesis import given
from hypothesis import strategies as st

from peac_bench._base.console import printable


def test_printable_escapes_only_what_is_invisible():
    assert printable("θ é\x1b[2J\n\u202e") == r"θ é\x1b[2J\n\u202e"


@given(st.text())
def test_printable_is_printable(text):
    assert printable(text).isprintable()
