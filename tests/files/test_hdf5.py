"""Links, and the marks of missing values."""

import gzip

import h5py
import numpy as np
import pytest
from h5py import ExternalLink, SoftLink
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import peac_bench as pb

A, B, C = np.random.default_rng(0).normal(size=(3, 12))


def save(path, items):
    """Text stands for a hard link to that path."""
    with h5py.File(path, "w") as file:
        for name, item in items.items():
            file[name] = file[item] if isinstance(item, str) else item
    return path


def assert_pair(path, **asked):
    shots = pb.read_shots(path, **asked)
    assert_array_equal([shots["plus"], shots["minus"]], [A, B])


RAW = {"raw/x": C, "raw/y": B, "raw/z": A}
LINKED = {
    "soft": RAW | {"plus": SoftLink("/raw/z"), "minus": SoftLink("raw/y")},
    "hard": RAW | {"set/plus": "raw/z", "set/minus": "raw/y"},
    "external": {"plus": ExternalLink("raw.h5", "raw/z"), "minus": ExternalLink("raw.h5", "raw/y")},
    "a link to a link": RAW | {"a": SoftLink("raw"), "plus": SoftLink("a/z"), "minus": "raw/y"},
    "not a third signal": {"a": A, "b": B, "c": SoftLink("a"), "d": "b"},
    "dangling": {"a": A, "b": B, "c": SoftLink("gone"), "d": ExternalLink("gone.h5", "x")},
    "beside a table": {"a": np.column_stack([A, B]), "c": SoftLink("gone")},
    "to each other": {"a": A, "b": B, "c": SoftLink("d"), "d": SoftLink("c")},
    "to the top": {"g/a": A, "g/b": B, "g/up": SoftLink("/"), "g/hard": "/"},
    "to its own file": {"a": A, "b": B, "c": ExternalLink("a.h5", "/")},
}


@pytest.mark.parametrize("items", LINKED.values(), ids=LINKED)
def test_links(tmp_path, items):
    save(tmp_path / "raw.h5", RAW)
    assert_pair(save(tmp_path / "a.h5", items))


@pytest.mark.parametrize("link", [SoftLink("raw"), "raw", ExternalLink("raw.h5", "raw")])
def test_a_link_to_a_group(tmp_path, link):
    save(tmp_path / "raw.h5", RAW)
    assert_pair(save(tmp_path / "a.h5", RAW | {"now": link}), plus="now/z", minus="now.y")


@pytest.mark.parametrize("link", [SoftLink("gone"), SoftLink("plus"), ExternalLink("gone", "a")])
def test_no_other_column_takes_the_place_of_a_broken_link(tmp_path, link):
    with pytest.raises(ValueError, match=r"a\.h5:plus is a link that leads nowhere"):
        pb.read_shots(save(tmp_path / "a.h5", {"a": A, "minus": B, "plus": link}))


def test_a_compressed_file_is_not_taken_for_the_one_that_it_links_to(tmp_path):
    save(tmp_path / "raw.h5", {"a": A})
    path = save(tmp_path / "a.h5", {"a": C, "minus": B, "plus": ExternalLink("raw.h5", "a")})
    assert_pair(path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(ValueError, match="plus is a link that leads nowhere"):
        pb.read_shots(path)


@given(st.lists(st.tuples(*[st.sampled_from("uvw")] * 2, st.booleans()), max_size=12))
def test_links_among_groups_change_nothing(tmp_path_factory, links):
    items = {"u/a": A, "v/b": B, "w/gain": 2}
    for number, (start, end, is_soft) in enumerate(links):
        items[f"{start}/link{number}"] = SoftLink(f"/{end}") if is_soft else end
    assert_pair(save(tmp_path_factory.getbasetemp() / "links.h5", items), plus="u/a", minus="v/b")


def test_groups_that_all_link_to_each_other(tmp_path):
    links = {f"{i}/to{j}": SoftLink(f"/{j}") for i in range(12) for j in range(12)}
    assert_pair(save(tmp_path / "a.h5", {"a": A, "b": B} | links))


@pytest.mark.parametrize(
    ("values", "attributes", "expected"),
    [
        ([1, -999, 3], {"missing_value": -999}, [1, np.nan, 3]),
        ([1, -9, -8], {"missing_value": [-9, -8]}, [1, np.nan, np.nan]),
        ([1, -9, -8], {"missing_value": -9, "_FillValue": -8}, [1, np.nan, np.nan]),
        ([1, -9], {"missing_value": -9, "scale_factor": 2}, [2, np.nan]),
        (np.float32([1, -999.9]), {"missing_value": -999.9}, [1, np.nan]),
        ([1, 1e20], {"missing_value": np.float32(1e20)}, [1, np.nan]),
        ([1, -999], {"missing_value": "-999."}, [1, np.nan]),
        ([1, -999], {"missing_value": np.bytes_("-999")}, [1, np.nan]),
        ([1, 2], {"missing_value": "none"}, [1, 2]),
        ([1, 2], {"missing_value": h5py.Empty("f")}, [1, 2]),
    ],
)
def test_missing_values(tmp_path, values, attributes, expected):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("signal", data=values).attrs.update(attributes)
    assert_array_equal(pb.read_shots(path, signal=True)["signal"], expected)
