"""The section of the report on a file that `glsg balance --geometry sphere` has written."""
