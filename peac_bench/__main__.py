"""``python -m peac_bench``."""

from ._cli import main

main()
