"""Finding out whether a folder can be written."""

import contextlib
import secrets
from pathlib import Path


def can_write(folder: Path) -> bool:
    """Try it, once.

    On Windows, `os.access` says yes for every folder. `tempfile` believes it, and so takes a
    refusal for a clash of names, and tries two billion other names.
    """
    probe = folder / f".{secrets.token_hex(8)}.new"
    try:
        probe.touch(exist_ok=False)
    except OSError:
        return False
    with contextlib.suppress(OSError):  # A virus scanner may have it open.
        probe.unlink()
    return True
