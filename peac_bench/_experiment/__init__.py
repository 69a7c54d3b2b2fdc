"""The simulated experiment: its settings, its shots and what theory says of them."""
