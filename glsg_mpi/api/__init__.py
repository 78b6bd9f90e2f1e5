"""The public functions: their signatures and their docstrings. The work is done in the folders below.

They are in several files so that a user who calls one does not wait for the libraries that only another needs.
"""
