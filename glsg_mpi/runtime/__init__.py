"""Agreement between ranks, the launcher, a user's callbacks, the progress bar and the kernel decorator."""
