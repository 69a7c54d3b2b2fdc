"""Carrying a scan out: the plan, the workers and the progress. `runner` shows the order."""
