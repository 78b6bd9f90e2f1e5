"""MPI jobs that stay alive and take one case after another, since a rank needs far longer to start than to do a case.

pytest holds a `SharedJob` for each number of ranks. The ranks run this file: they read a case from the standard input,
do it, and write their answer to the standard output, each as one line of JSON.
"""

import json
import os
import select
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO

# In pytest


class SharedJob:
    """The job that the command `line` starts."""

    def __init__(self, line, env):
        self._errors = tempfile.TemporaryFile("a+")  # noqa: SIM115, since it lasts as long as the job
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._errors}
        self._process = subprocess.Popen(line, env=env, text=True, **pipes)

    @property
    def was_ended(self):
        """By us. If it has died by itself, its next case or its `close` fails."""
        return self._process.returncode is not None

    def run(self, code, timeout):
        """Run `code` in the present folder. Returns its exit status, and what all ranks printed to stdout and stderr.

        If it raises on any rank or hangs, the job is ended and the test fails.
        """
        self._errors.truncate(0)
        try:
            print(json.dumps({"folder": os.getcwd(), "code": code}), file=self._process.stdin, flush=True)
            has_answered, _, _ = select.select([self._process.stdout], [], [], timeout)
            assert has_answered, f"the ranks gave no answer in {timeout} s"
            answer = self._process.stdout.readline()
            assert answer.startswith("["), f"the ranks failed {answer}"
        except BaseException:
            self._process.terminate()
            self._wait()
            raise
        statuses, outputs, errors = zip(*json.loads(answer), strict=True)
        assert len(set(statuses)) == 1, f"the ranks end with the statuses {statuses}"
        return statuses[0], "".join(outputs), "".join(errors)

    def close(self):
        """After all its cases, it must end as cleanly as a job of one."""
        self._wait()
        assert self._process.returncode == 0

    def _wait(self):
        """Close its input, and wait for its end. pytest shows what it has printed, if the test fails."""
        try:
            self._process.communicate(timeout=60)
        finally:
            self._process.terminate()
            with self._errors as errors:
                errors.seek(0)
                print(errors.read(), file=sys.stderr)


# On the ranks


class Echoed(StringIO):
    """Keeps a text and also passes it on at once, so that an Abort does not lose it."""

    def write(self, text):
        print(text, end="", file=sys.__stderr__, flush=True)
        return super().write(text)


def do_case(folder, code):
    """Returns what `SharedJob.run` does, for this rank. Any error ends the job, by mpi4py's Abort."""
    from glsg_mpi import BalanceModel

    os.chdir(folder)
    BalanceModel.registry.clear()  # of the users' models that earlier cases have loaded
    status = 0
    with redirect_stdout(StringIO()) as output, redirect_stderr(Echoed()) as errors:
        try:
            exec(code, {"__name__": "__main__"})
        except SystemExit as end:
            status = end.code or 0
    return status, output.getvalue(), errors.getvalue()


def serve():
    """Do cases until the input is closed."""
    from mpi4py import MPI

    from glsg_mpi.runtime.parallel import rest_until_all_arrive

    world = MPI.COMM_WORLD.Dup()  # whose messages no case can take
    while True:
        line = sys.stdin.readline() if world.rank == 0 else None
        rest_until_all_arrive(world)
        line = world.bcast(line)
        if not line:
            return
        answers = world.gather(do_case(**json.loads(line)))
        if world.rank == 0:
            print(json.dumps(answers), flush=True)


if __name__ == "__main__":
    serve()
