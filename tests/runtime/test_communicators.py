"""The package keeps to a duplicate of the caller's communicator."""

import pytest
from helpers import TINY, assert_ok, script, unbalanced_arrays
from mpi4py import MPI

import glsg_mpi
from glsg_mpi.runtime.parallel import communicator


def test_messages_of_the_user_that_are_under_way_stay_the_users():
    code = f"""
        import glsg_mpi
        from mpi4py import MPI

        world = MPI.COMM_WORLD
        for comm in (None, world.Dup()):
            own = comm or world
            sent = own.isend("mine", dest=0, tag=7) if own.rank > 0 else None
            awaited = own.irecv(source=MPI.ANY_SOURCE) if own.rank > 0 else None
            assert glsg_mpi.run("run.h5", comm=comm, overwrite=True, **{TINY}).status == "complete"
            if own.rank == 0:
                for rank in range(1, own.size):
                    assert own.recv(source=rank, tag=7) == "mine"
                    own.send("answer", dest=rank)
            else:
                sent.wait()
                assert awaited.wait() == "answer"
    """
    assert_ok(script(code, 3, shared=True))


def test_a_loop_over_flows_uses_one_duplicate_which_is_freed_with_its_original():
    original = MPI.COMM_SELF.Dup()
    flows = [glsg_mpi.Flow.from_arrays(*unbalanced_arrays(12), eps=0.1, comm=original) for _ in range(3)]
    duplicate = flows[0].grid.comm
    assert all(flow.grid.comm is duplicate for flow in flows)
    assert original.Compare(duplicate) == MPI.CONGRUENT
    original.Free()
    assert duplicate == MPI.COMM_NULL


def test_a_copy_of_a_communicator_gets_a_duplicate_of_its_own():
    duplicate = communicator(MPI.COMM_SELF)
    copy = MPI.COMM_SELF.Dup()
    assert communicator(copy) != duplicate
    copy.Free()
    assert duplicate.size == 1


@pytest.mark.parametrize("comm", [2, "world", MPI.COMM_NULL, MPI.Intracomm(MPI.COMM_NULL)])
def test_what_is_no_communicator_is_refused(comm):
    with pytest.raises(glsg_mpi.InputError, match="comm must be a communicator"):
        glsg_mpi.run("run.h5", comm=comm, **TINY)


def test_a_script_may_end_mpi_itself():
    code = """
        import glsg_mpi
        from mpi4py import MPI

        comms = (None, MPI.COMM_WORLD.Dup(), MPI.COMM_SELF)
        models = [glsg_mpi.make_model("sw", n=16, k0=2, comm=comm) for comm in comms]
        MPI.Finalize()
    """
    assert_ok(script(code, 2))
