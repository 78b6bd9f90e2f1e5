"""The package's logger. It stands alone, so that code which must not start MPI can use it too."""

import logging

# It has no handler, not even a NullHandler. So logging's last resort shows warnings to a user who has set up none.
log = logging.getLogger("glsg_mpi")
# For the warnings with which a run ends. The command prints those itself, under its table.
verdict_log = log.getChild("verdict")
