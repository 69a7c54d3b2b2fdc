"""Users' files: tables, workbooks and arrays to read, and outputs that appear whole.

`read_shots` shows the order: find_files → decoding → formats → a format's reader → columns
→ times → selection.
"""
