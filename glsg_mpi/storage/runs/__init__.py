"""What a run writes to its file, and how it is resumed from there."""
