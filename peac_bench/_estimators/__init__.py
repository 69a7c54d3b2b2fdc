"""Estimators of θ: the built-in ones, users' own, and the functions that apply them to shots."""
