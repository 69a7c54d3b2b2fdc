import errno
import shutil
from pathlib import Path

import pytest

import peac_kernels
from peac_kernels.compiler import cache, kernel_file
from peac_kernels.compiler.jit import REAL, Kernel


def double(x):
    return 2 * x


def scaling(factor):
    return lambda x: factor * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    place = tmp_path / cache.cache_folder().name
    place.mkdir()
    monkeypatch.setattr(kernel_file, "cache_folder", lambda: place)
    return place


def compiles():
    """Whether a process that starts now has to compile."""
    kernel = Kernel(double, (REAL,))
    assert kernel(1.5) == 3
    return not kernel.prepare().stats.cache_hits


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:-1], lambda whole: bytes(len(whole)), flip_a_bit],
    ids=["empty", "cut", "zeroed", "one bit"],
)
def test_a_damaged_file_is_compiled_again_and_mended(folder, damage):
    assert [compiles(), compiles()] == [True, False]
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_file_from_another_processors_folder_is_not_run(folder, monkeypatch):
    assert compiles()
    copy = shutil.copytree(folder, folder.with_name("kernels-other"))
    monkeypatch.setattr(kernel_file, "cache_folder", lambda: copy)
    assert [compiles(), compiles()] == [True, False]


def test_a_cache_that_is_cleared_during_a_run_comes_back(folder):
    folder.rmdir()
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize(
    ("step", "code"), [("write_bytes", errno.ENOSPC), ("replace", errno.EACCES)]
)
def test_a_file_that_cannot_be_saved_only_costs_time(folder, monkeypatch, step, code):
    """The disk is full, or Windows refuses to replace a file that another process is reading."""

    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(Path, step, refuse)
    assert compiles()
    assert list(folder.iterdir()) == []


def test_kernels_from_one_factory_are_kept_apart(folder):
    assert [Kernel(scaling(factor), (REAL,))(1.0) for factor in (2, 3, 2)] == [2, 3, 2]
    assert len(list(folder.iterdir())) == 2


def test_the_cache_leaves_most_of_a_windows_path_free(folder):
    compiles()
    (file,) = folder.iterdir()
    stems = [source.stem for source in Path(peac_kernels.__file__).parent.rglob("*.py")]
    longest = file.name.replace(Path(__file__).stem, max(stems, key=len))
    assert len(f"/__pycache__/{folder.name}/{longest}") <= 80
