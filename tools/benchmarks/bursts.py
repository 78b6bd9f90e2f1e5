"""Timing on a machine whose speed drifts.

All the programs stay alive. Each in turn is asked for a short burst of work, and that is repeated for several rounds.
Two bursts of one round meet nearly the same machine, so the median of the rounds' ratios holds to a few percent.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
_MARK = "answer: "  # as in serving.py
_SCRIPTS = {
    "plane": {"ours": "ours.py", "fluidsim": "with_fluidsim.py", "Dedalus": "with_dedalus.py"},
    "sphere": {
        "ours": "ours_sphere.py",
        "SHTns": "with_shtns.py",
        "dinosaur": "with_dinosaur.py",
        "Dedalus": "with_dedalus_sphere.py",
    },
    "ocean": {"ours": "ours_ocean.py"},
}
_WARM_UP_STEPS = 25  # until the guesses of the solves have settled


class Program:
    """One `code` under mpirun, which holds any number of flows. Use it in a `with` block."""

    def __init__(self, code: str, ranks: int = 1, source: Path = ROOT, setting: str = "plane") -> None:
        """`source` is the folder that holds the version of glsg_mpi to use. The `setting` picks the script."""
        self.code = code
        self.folder = tempfile.TemporaryDirectory()
        python = sys.executable if code == "ours" else f"{os.environ['GLSG_PEER']}/bin/python"
        self._process = subprocess.Popen(
            ["mpirun", "-n", str(ranks), "--bind-to", "none", python, HERE / _SCRIPTS[setting][code]],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=self.folder.name,
            env={**os.environ, "FLUIDSIM_PATH": self.folder.name, "PYTHONPATH": str(source)},
        )

    def __enter__(self) -> "Program":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()
        self.folder.cleanup()

    def ask(self, request: str, *arguments: Any) -> Any:
        """The answer to one of the requests of serving.py."""
        print(json.dumps([request, arguments]), file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if line.startswith(_MARK):
                return json.loads(line.removeprefix(_MARK))
        sys.exit(f"{self.code} ended before it answered")

    def start(self, **options: Any) -> "Flow":
        return Flow(self, self.ask("start", options))


class Flow(NamedTuple):
    """One of a program's flows."""

    program: Program
    number: int

    def ask(self, request: str, *arguments: Any) -> Any:
        return self.program.ask(request, self.number, *arguments)

    def warm_up(self) -> None:
        self.ask("burst", _WARM_UP_STEPS)

    def fields(self) -> dict[str, np.ndarray]:
        """Its h, u and v now, or in SI units at least its vorticity."""
        path = Path(self.program.folder.name, "fields.npz")
        self.ask("save", str(path))
        return dict(np.load(path))


def papers_start(n: int, eps: float, path: Path, **options: Any) -> dict[str, np.ndarray]:
    """The h, u and v of the paper's random start, which are also saved in `path` for the programs."""
    with Program("ours") as ours:
        fields = ours.start(name="sw", n=n, eps=eps, **options).fields()
    np.savez(path, **fields)
    return fields


def alternate_bursts(flows: dict[Any, Flow], steps: dict[Any, int], rounds: int) -> dict[Any, np.ndarray]:
    """The seconds of a step of each flow, in each round. Each has its own number of `steps` in a burst."""
    seconds = [[flow.ask("burst", steps[key]) for key, flow in flows.items()] for _ in range(rounds)]
    return dict(zip(flows, np.transpose(seconds), strict=True))


def alternate(flows: dict[Any, Flow], n: int, rounds: int) -> dict[Any, np.ndarray]:
    """The same, with bursts that suit grids of n²."""
    steps = max(2, 16 * 256**2 // n**2)
    return alternate_bursts(flows, dict.fromkeys(flows, steps), rounds)


def milliseconds(seconds: np.ndarray) -> str:
    return f"{1e3 * np.median(seconds):.3g}"


def ratio(seconds: np.ndarray, other_seconds: np.ndarray, digits: str = ".2f") -> str:
    """The median of the rounds' ratios."""
    return f"{np.median(seconds / other_seconds):{digits}}"


def show(row: list[str], *, header: bool = False) -> None:
    """Print a row of a Markdown table."""
    print("\n" * header + "|", " | ".join(row), "|", flush=True)
    if header:
        print("|---" * len(row) + "|")
