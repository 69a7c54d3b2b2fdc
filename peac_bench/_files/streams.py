"""Tell pipes and devices from files."""

import os
from pathlib import Path

_MOST_LINKS = 40  # Linux's own limit, which also ends a loop of links


def is_stream(path: Path) -> bool:
    """Whether a path is a pipe, a device or an open descriptor, and so can be used only once.

    ``/dev/stdout`` is one even while the shell points it at a file.
    """
    if path.is_fifo() or path.is_char_device() or path.is_socket():
        return True
    for _ in range(_MOST_LINKS):
        if os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return True
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return False
