"""The commands that a report proposes for the sphere are short, and repeat the same flow."""

import shlex
from pathlib import Path

import pytest
from helpers import assert_ok, assert_same_run, glsg_here

from glsg_mpi import run
from glsg_mpi.reporting.commands import converge_command, grid_text, later_end, repeat_command
from glsg_mpi.storage.results import read_results


def obey(command):
    _program, *words = shlex.split(command)
    done = glsg_here(*words)
    assert_ok(done)
    assert "no effect" not in done.stderr, done.stderr


def run_with(flags):
    obey(f"glsg run {flags} --model sw --outputs 1 -o run.h5")
    return read_results(Path("run.h5"))


@pytest.mark.parametrize(
    "flags",
    [
        "--n T10 --initial williamson-2",
        "--n T10 --initial williamson-5 --t-end 1d --averages sw_h,sw_u",
        "--n T10 --initial williamson-5 --t-end 2h --topography none",
        "--n T10 --initial williamson-6 --t-end 100s --depth 12000 --radius 3000000 --viscosity 100000m2/s",
        "--n 42 --k0 2 --t-end 0.5 --geometry sphere --omega -1",
        "--n T10 --k0 2 --t-end 0.5 --geometry sphere --omega 0 --stirring 0.001 --stirring-k 4",
        "--n T10 --k0 2 --t-end 1h --geometry sphere --depth 10000 --amplitude 0.01",
    ],
)
def test_it_has_what_was_typed_and_no_more(flags):
    command = repeat_command([run_with(flags)], {}, suffix="again")
    assert sorted(command.split()) == sorted(f"glsg run {flags} --model sw --outputs 1 -o run-again.h5".split())
    obey(command)
    assert_same_run("run.h5", "run-again.h5", atol=1e-9, apart_from=["sw_rossby_number"])  # NaN with no rotation


def test_a_start_from_a_file_is_repeated():
    run("first.h5", model="sw", initial="williamson-5", n="T10", t_end="1h", outputs=1)
    obey(repeat_command([run_with("--initial first.h5 --t-end 1h")], {}, suffix="again"))
    assert_same_run("run.h5", "run-again.h5", atol=1e-9)


def test_a_study_refines_the_truncation():
    stored = run_with("--n T10 --k0 2 --t-end 1h --geometry sphere --depth 10km")
    changes = {"n": [grid_text(stored), grid_text(stored, 2)], **later_end(stored, 2)}
    command = converge_command(stored, changes, output="check")
    assert "--n T10,T21" in command and "--t-end 2h" in command
    obey(command)
