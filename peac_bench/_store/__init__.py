"""The result file: its layout, its lock, reading and writing."""
