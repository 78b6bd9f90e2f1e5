"""Writes any file so that it is whole at every moment, whatever kills its writer."""
