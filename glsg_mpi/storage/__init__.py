"""Our own files: runs, balance files, sweep folders and their locks."""

import os

# Open MPI's lockedfile component overflows a buffer on long paths, and leaves its files behind after a kill.
# It serves shared file pointers, which HDF5 does not use.
os.environ.setdefault("OMPI_MCA_sharedfp", "^lockedfile")

FORMAT_VERSION = 1
