"""One run: its start, its loop and its cost."""
