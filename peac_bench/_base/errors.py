"""The error that tells bad input from a fault of peac-bench or of a library."""


class InputError(ValueError):
    """An argument, an option or a file is not acceptable. The message says why, and what to do.

    Every check of peac-bench raises it. Any other ValueError comes from a library or a fault.
    """
