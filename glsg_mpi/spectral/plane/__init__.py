"""The doubly periodic plane."""
