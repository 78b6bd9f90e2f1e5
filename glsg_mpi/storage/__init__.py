"""Our own files. `runs/` writes a run, `sweeps/` keeps the folder of a sweep, and `safe/` writes any file safely."""

import os

# Open MPI opens no file without a component for shared file pointers, though HDF5 uses none. Of the three, sm makes a
# semaphore named after the file, which blocks other users, and lockedfile overflows a buffer on long paths.
os.environ.setdefault("OMPI_MCA_sharedfp", "^sm,lockedfile")
