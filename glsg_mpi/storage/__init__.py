"""Our own files: runs, balance files and sweep folders. `safe/` has the safe writing of any file."""

import os

# Open MPI opens no file without a component for shared file pointers, though HDF5 uses none. Of the three, sm makes a
# semaphore named after the file, which blocks other users, and lockedfile overflows a buffer on long paths.
os.environ.setdefault("OMPI_MCA_sharedfp", "^sm,lockedfile")
