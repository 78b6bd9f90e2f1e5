"""A place for users' own model files, which `models` imports."""
