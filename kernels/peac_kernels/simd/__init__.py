"""Eight doubles or sixteen floats as one number: types, operations and elementary functions."""
