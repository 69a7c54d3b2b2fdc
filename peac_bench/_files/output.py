"""Output files: checking a path before the work, and writing a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import stat
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from peac_kernels.compiler.folders import can_write

from .._base.errors import InputError, as_clause
from .decoding import is_stream
from .find_files import user_path

OVERWRITE = "--overwrite (overwrite=True)"

# Leaves room for a draft's additions in the 255 bytes of a name, at four bytes a character.
_NAME_CHARACTERS = 55
# Windows replaces no file that is open, and a virus scanner opens each new one for a moment.
_RENAME_PAUSES = (0.05, 0.2, 0.75)  # s
_REMEDIES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space, or choose another disk"),
    errno.EACCES: "Close it in other programs, check its permissions, or choose another path",
}


def check_output(path: Path, suffixes: Sequence[str], *, overwrite: bool) -> None:
    """Call this before the work, so that none is lost to a bad path."""
    path = user_path(path)
    if path.suffix.lower() not in suffixes:
        allowed = " or ".join(filter(None, suffixes))
        raise InputError(f"The name {path} would mislead. End it in {allowed}.")
    with naming(path):
        if is_stream(path):
            return
        check_writable(Path(os.path.realpath(path)) if path.is_symlink() else path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with {OVERWRITE}.")


def check_writable(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is not a file. Give a name such as grid.h5.")
    allowed = all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists())
    if not allowed or (sys.platform == "win32" and not can_write(path.parent)):
        raise InputError(f"Cannot write {path}: permission denied. Choose another path.")


def result_path(path: Any) -> Path | None:
    """Check the path of a result file. One that exists may be read-only, if it lacks nothing."""
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The output must be a path, not {path!r}.")
    target = user_path(path)
    try:
        # Writing through a link keeps the link, and gives both names one lock.
        target = target.resolve() if target.is_symlink() else target
        if not target.is_file():
            check_writable(target)
    except OSError as error:
        raise cannot_write(target, error) from None
    return target


def cannot_write(path: Path, error: OSError) -> InputError:
    reason = as_clause(error.strerror or error)
    return InputError(f"Cannot write {path}: {reason}. Choose another path.")


@contextlib.contextmanager
def open_output(path: Path) -> Iterator[BinaryIO]:
    """A binary file that becomes `path` if the block ends without an error.

    A pipe or a device, such as ``/dev/stdout``, cannot be replaced, and is written directly.
    """
    path = user_path(path)
    if is_stream(path):
        # Appending spares a file that the shell has opened with >>.
        with naming(path), path.open("ab") as file:
            yield file
    else:
        with replacing(path) as draft, draft.open("wb") as file:
            yield file


@contextlib.contextmanager
def replacing(path: Path, *, sole_writer: bool = False) -> Iterator[Path]:
    """An empty draft beside `path`, which takes its place if the block ends without an error.

    A link stays a link, and the file behind it is replaced. That file's permissions carry over.
    A `sole_writer` always gets the same draft, and so clears away that of a killed process.
    """
    target = Path(os.path.realpath(path))
    name = (
        target.name if sole_writer else f"{target.name[:_NAME_CHARACTERS]}.{secrets.token_hex(4)}"
    )
    draft = target.with_name(f".{name}.new")
    is_there = os.path.lexists(target)
    with naming(path, " It was left as it was." if is_there else ""):
        try:
            draft.unlink(missing_ok=True)
            draft.touch(exist_ok=False)
            if is_there:
                _inherit(draft, target)
            yield draft
            # Some disks report that they are full only now, and a crash must not empty the file.
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            _rename(draft, target)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def move(finished: Path, path: Path) -> None:
    """Let a file take the place of one beside it, as a draft does. If that fails, both stay."""
    with naming(path, " It was left as it was."):
        _inherit(finished, path)
        _rename(finished, path)


def _rename(draft: Path, target: Path) -> None:
    for pause in _RENAME_PAUSES:
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _inherit(draft: Path, target: Path) -> None:
    """Give the draft the owner and the permissions of the file that it will replace."""
    # A rename would replace a file that is read-only, or a disk's device, all the same.
    if not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    old = target.stat()
    # Only root may give a file away, Windows has no owners, and some disks have no permissions.
    for owner in (old.st_uid, -1):
        with contextlib.suppress(OSError, AttributeError):
            os.chown(draft, owner, old.st_gid)
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


@contextlib.contextmanager
def naming(name: object, outcome: str = "") -> Iterator[None]:
    """Put the file's name and the remedy into the system's errors."""
    try:
        yield
    except OSError as error:
        if str(error.strerror).startswith("Cannot write"):
            raise
        remedy = _REMEDIES.get(error.errno or 0, "Choose another path")
        message = f"Cannot write {name}: {as_clause(error.strerror or error)}.{outcome} {remedy}."
        raise OSError(error.errno, message) from error
