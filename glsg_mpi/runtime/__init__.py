"""Agreement between ranks, the launcher, progress, text tables and the kernel decorator."""
