"""What a Python user sees who has set up no logging."""

from helpers import assert_ok, script
from sea import PHYSICS, collocated, saved

WITH_THE_WRONG_SIGN_OF_F = f"""
    import glsg_mpi
    glsg_mpi.balance_file("in.nc", "out.h5", overwrite=True, **{ {**PHYSICS, "f": -PHYSICS["f"]} })
"""


def test_a_warning_about_the_data_is_shown_once_and_a_notice_is_not():
    saved(collocated())
    done = script(WITH_THE_WRONG_SIGN_OF_F, ranks=2)
    assert_ok(done)
    assert done.stderr.count("Check the sign of f") == 1
    assert "points" not in done.stderr and not done.stdout


def test_the_logger_can_silence_it():
    saved(collocated())
    quietly = '\n    import logging; logging.getLogger("glsg_mpi").setLevel(logging.ERROR)'
    done = script(quietly + WITH_THE_WRONG_SIGN_OF_F, ranks=0)
    assert_ok(done)
    assert not done.stderr
