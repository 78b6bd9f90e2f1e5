"""A user's `progress`, `stop` and `callback`, in every public function that takes one."""

import inspect
import pickle

import pytest
from callback_calls import CALLS, make_inputs
from helpers import assert_ok, script

import glsg_mpi


class Enough(Exception):
    def __init__(self, steps, *, why):
        super().__init__(f"{why} after {steps} steps")
        self.steps = steps


def give_up(*_):
    raise Enough(3, why="bored")


def test_no_public_function_with_a_callback_is_left_out():
    functions = filter(inspect.isfunction, (getattr(glsg_mpi, name) for name in glsg_mpi.__all__))
    taken = {
        (function.__name__, argument)
        for function in functions
        for argument in inspect.signature(function).parameters.keys() & {"progress", "stop"}
    }
    assert taken == {(name.split()[0], argument) for name, argument in CALLS} - {("advance", "callback")}


@pytest.mark.parametrize(("name", "argument"), CALLS)
def test_on_one_rank_a_failure_is_ours_and_keeps_its_own_type(name, argument):
    make_inputs()
    with pytest.raises(glsg_mpi.GlsgError, match="bored after 3 steps") as caught:
        CALLS[name, argument](**{argument: give_up})
    assert isinstance(caught.value, Enough) and caught.value.steps == 3
    assert type(caught.value.__cause__) is Enough


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_failure_on_the_last_rank_is_raised_on_all(ranks):
    code = """
        import glsg_mpi
        from callback_calls import CALLS, make_inputs
        from mpi4py import MPI

        world = MPI.COMM_WORLD

        def fail_on_the_last_rank(*_):
            if world.rank == world.size - 1:
                raise KeyError("mine")

        make_inputs()
        for (name, argument), call in CALLS.items():
            try:
                call(**{argument: fail_on_the_last_rank})
            except glsg_mpi.GlsgError as error:
                assert str(error) == f"KeyError on rank {world.size - 1}: 'mine'", (name, error)
            else:
                raise AssertionError(name)
    """
    assert_ok(script(code, ranks, shared=True))


def test_an_error_of_ours_in_a_callback_is_not_taken_for_a_failed_member():
    with pytest.raises(glsg_mpi.InputError, match=r"nowhere\.h5"):
        CALLS["sweep", "progress"](progress=lambda *_: glsg_mpi.open_results("nowhere.h5"))
    assert CALLS["sweep", "progress"]().status == "complete"


def test_a_systems_error_keeps_its_number_and_can_be_sent_to_another_process():
    with pytest.raises(FileNotFoundError, match="nowhere") as caught:
        CALLS["run", "progress"](progress=lambda *_: open("nowhere").close())
    assert (caught.value.errno, caught.value.filename) == (2, "nowhere")
    assert pickle.loads(pickle.dumps(caught.value)).filename == "nowhere"


@pytest.mark.parametrize("name", [name for name, argument in CALLS if argument == "progress"])
def test_true_shows_a_bar(name, capsys):
    make_inputs()
    CALLS[name, "progress"](progress=True)
    shown = capsys.readouterr()
    assert "%|" in shown.err and shown.out == ""


@pytest.mark.parametrize("progress", [False, None])
def test_false_shows_nothing(progress, capsys):
    assert CALLS["run", "progress"](progress=progress).status == "complete"
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("name", "argument"), [("run", "progress"), ("run", "stop"), ("advance", "callback")])
def test_what_cannot_be_called_is_refused(name, argument):
    with pytest.raises(glsg_mpi.InputError, match=f"{argument} must be"):
        CALLS[name, argument](**{argument: "yes"})
