"""The error that tells bad input from a fault of peac-bench or of a library."""


class InputError(ValueError):
    """An argument, an option or a file is not acceptable. The message says why, and what to do.

    Every check of peac-bench raises it. Any other ValueError comes from a library or a fault.
    """


def as_clause(said: object) -> str:
    """What the system or a library said, to stand in a sentence of ours. Some end with a stop."""
    return str(said).strip().removesuffix(".")
