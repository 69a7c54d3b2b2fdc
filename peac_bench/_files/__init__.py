"""Readers of the files that users bring: text in any common encoding, tables and arrays."""
