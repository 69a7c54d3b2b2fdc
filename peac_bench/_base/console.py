"""Messages for the person who is waiting."""

import sys

from .._files.text import printable


def notify(message: str) -> None:
    """Write to standard error, so that standard output holds only results."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
