"""Splits a user's data into balanced flow and imbalance, in a periodic box or window by window."""
