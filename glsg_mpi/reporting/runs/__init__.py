"""The section of the report on one run file."""
