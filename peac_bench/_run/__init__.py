"""Carrying a scan out: the plan, the workers and the progress. `run` shows the order."""
