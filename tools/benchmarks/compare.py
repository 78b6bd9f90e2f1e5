"""Time an rk4 step beside fluidsim's, after checking that they agree; then GLSG, an output and the balance methods.

The launches of the codes alternate.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
EPS = 0.125
AGREEMENT = 1e-4  # of the change over the steps; the codes differ in the variables that they damp and step
MAKE_START = """
import sys, numpy, glsg_mpi
flow = glsg_mpi.make_model("sw", n=sys.argv[1], eps=sys.argv[2]).flow()
numpy.savez(sys.argv[3], **{name: flow.array(name) for name in "huv"})
"""


def measure(code: str, ranks: int, start: Path, options: dict[str, Any], source: Path = ROOT) -> dict[str, Any]:
    python = sys.executable if code == "ours" else f"{os.environ['GLSG_PEER']}/bin/python"
    end = start.with_name("end.npz")
    line = ["mpirun", "-n", str(ranks), python, str(HERE / f"{code}.py"), str(start), str(end), json.dumps(options)]
    env = {**os.environ, "FLUIDSIM_PATH": str(start.parent), "PYTHONPATH": str(source)}
    done = subprocess.run(line, capture_output=True, text=True, env=env)
    if done.returncode:
        sys.exit(f"{code} failed:\n{done.stdout}{done.stderr}")
    return dict(np.load(end))


def disagreement(start: Path, ours: dict[str, Any], peer: dict[str, Any]) -> float:
    first = np.load(start)
    return max(float(np.std(ours[name] - peer[name]) / np.std(ours[name] - first[name])) for name in "huv")


def summary(results: list[dict[str, Any]]) -> tuple[float, str]:
    """The median over the rounds of each round's mean step, and their range, in ms."""
    steps = [1e3 * float(np.mean(result["seconds"])) for result in results]
    return float(np.median(steps)), f"{np.median(steps):.1f} ({min(steps):.1f}–{max(steps):.1f})"


def compare(n: int, ranks: int, rounds: int, start: Path, with_peer: bool, other: Path | None) -> list[str]:
    options = {"eps": EPS, "dt": 2 * math.pi * 6 / n * math.sqrt(EPS), "warm": 5, "steps": max(6, 80 * 256**2 // n**2)}
    options["fft"] = "fft2d.mpi_with_fftwmpi2d" if ranks > 1 else "fft2d.with_pyfftw"
    ours, theirs, peer, worst = [], [], [], 0.0
    for _ in range(rounds):
        ours.append(measure("ours", ranks, start, options))
        if other:
            theirs.append(measure("ours", ranks, start, options, other))
        if with_peer:
            peer.append(measure("peer", ranks, start, options))
            if not (difference := disagreement(start, ours[-1], peer[-1])) < AGREEMENT:
                sys.exit(f"at {n}² the two codes differ by {difference:.1e} of the change, so their times mean nothing")
            worst = max(worst, difference)
    step, text = summary(ours)
    fftw = 1e3 * float(np.median([result["fftw"] for result in ours]))
    row = [f"{n}²", str(ranks), text, f"{ours[-1]['transforms']:.0f}", f"{fftw:.1f}", f"{ours[-1]['peak'] / 1e6:.0f}"]
    row += [summary(theirs)[1]] if other else []
    if not peer:
        return row + [""] * 4
    return [*row, summary(peer)[1], f"{peer[-1]['peak'] / 1e6:.0f}", f"{step / summary(peer)[0]:.2f}", f"{worst:.0e}"]


def parts(sources: list[Path], rounds: int) -> dict[str, list[str]]:
    def once(source: Path) -> dict[str, float]:
        env = {**os.environ, "PYTHONPATH": str(source)}
        return json.loads(subprocess.check_output([sys.executable, HERE / "parts.py"], env=env))

    found = [[once(source) for source in sources] for _ in range(rounds)]
    medians = {name: np.median([[one[name] for one in each] for each in found], axis=0) for name in found[0][0]}
    return {name: [f"{value:.0f}" for value in values] for name, values in medians.items()}


def show(row: list[str], *, header: bool = False) -> None:
    print("|", " | ".join(row), "|" + ("\n" + "|---" * len(row) + "|") * header, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__)
    parser.add_argument("--n", default="256,512,1024", help="grids (default: %(default)s)")
    parser.add_argument("--ranks", default="1,2", help="rank counts (default: %(default)s)")
    parser.add_argument("--rounds", type=int, default=3, help="launches of each code (default: %(default)s)")
    parser.add_argument("--alone", action="store_true", help="leave the peer out")
    parser.add_argument("--against", metavar="COMMIT", help="time that commit too")
    parser.add_argument("--only", choices=("step", "parts"), help="make one of the two tables")
    arguments = parser.parse_args()
    commit = [arguments.against] * bool(arguments.against)
    with tempfile.TemporaryDirectory() as folder:
        start, other = Path(folder, "start.npz"), Path(folder) if commit else None
        if commit:
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", *commit, "glsg_mpi"])
            subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        if arguments.only != "parts":
            header = ["Grid", "Ranks", "Ours, ms", "Transforms", "FFTW alone, ms", "MB a rank", *commit]
            show([*header, "fluidsim, ms", "MB a rank", "Ours/fluidsim", "Difference"], header=True)
            for n in map(int, arguments.n.split(",")):
                subprocess.run([sys.executable, "-c", MAKE_START, str(n), str(EPS), start], check=True)
                for ranks in map(int, arguments.ranks.split(",")):
                    show(compare(n, ranks, arguments.rounds, start, not arguments.alone, other))
        if arguments.only != "step":
            print()
            show(["What", "Ours", *commit], header=True)
            for name, values in parts([ROOT, *[Path(folder)] * len(commit)], arguments.rounds).items():
                show([name, *values])


if __name__ == "__main__":
    main()
