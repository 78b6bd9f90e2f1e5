"""The sections of the report on the files that `glsg balance` writes."""
