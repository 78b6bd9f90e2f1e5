"""Balances a doubly periodic box, all of it at once."""
