"""Users' files: tables, workbooks and arrays to read, and outputs that appear whole.

source (bytes) → formats → fields → choice → columns
"""
