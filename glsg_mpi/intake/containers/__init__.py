"""Step 1: open a file of any format, and give each of its variables the same interface.

`opening.py` has the table of formats, and `variable.py` has the interface: a `Container` of `FileVariable`s.
"""
