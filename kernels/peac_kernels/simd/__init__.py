"""Eight doubles as one number: the type, its operations and elementary functions."""
