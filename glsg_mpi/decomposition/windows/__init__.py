"""Balances a map with open edges, window by window."""
