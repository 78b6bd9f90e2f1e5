"""A failure of h5py or of the system is reported as one to write, with its cause. A bug of ours comes out as itself."""

import errno
import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from mpi4py import MPI

from glsg_mpi import StorageError
from glsg_mpi.storage.safe.hdf5 import Entry
from glsg_mpi.storage.safe.safefile import SafeFile


def write_records(side=4):
    """Three, since the third is the first to go to a draft that is one change behind."""
    axes = [Entry(name, (name,), name, np.arange(4.0)) for name in "xy"]
    with SafeFile(Path("a.h5"), MPI.COMM_WORLD) as file:
        file.start(overwrite=False)
        for record in range(3):
            pieces = [((record,), np.ones((side, side)))]
            time = Entry("time", ("time",), "time", float(record), (record,))
            field = Entry("h", ("time", "y", "x"), "height", pieces.copy)
            file.commit([*axes, time, field], {"record": record}, size=1000)


@pytest.mark.parametrize("bug", [KeyError, RuntimeError, TypeError])
@pytest.mark.parametrize(
    "where",
    [
        "openfile._axis_length",
        "openfile._as_range",
        "openfile._storage_of",
        "openfile._as_attribute",
        "writer.Writer._repeat_slabs",
        "safefile._can_allocate",
        "safefile.add_seal",
        "safefile.break_seal",
    ],
)
def test_a_bug_comes_out_as_itself(where, bug):
    with mock.patch(f"glsg_mpi.storage.safe.{where}", side_effect=bug("a bug")), pytest.raises(bug, match="a bug"):
        write_records()


@pytest.mark.parametrize(
    ("where", "failure"),
    [
        ("h5py.File", OSError(errno.EIO, os.strerror(errno.EIO))),
        ("h5py.h5d.create", RuntimeError("bad\nheader")),
        ("h5py.h5d.open", KeyError("no such object")),
        ("os.pwrite", OSError(errno.EIO, os.strerror(errno.EIO))),
    ],
)
def test_a_failure_to_write_keeps_its_cause(where, failure):
    with mock.patch(where, side_effect=failure), pytest.raises(StorageError, match=r"cannot write .*a\.h5") as caught:
        write_records()
    assert failure in (caught.value.__cause__, caught.value.__context__)
    assert "\n" not in str(caught.value)


def test_values_that_do_not_fit_are_refused():
    with pytest.raises(StorageError, match="its h has the wrong shape"):
        write_records(side=5)
