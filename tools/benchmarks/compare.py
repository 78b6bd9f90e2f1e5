"""Time our steps and whole answers, beside the peers or an earlier commit. Run nothing else meanwhile.

step            an rk4 step beside fluidsim's, after checking that they agree
engines         the same step with the fused transforms, and with mpi4py-fft's PFFT
options         a step of each model, scheme and option
parts           an output, and the balance methods
work-precision  the time to an answer beside fluidsim and Dedalus, which takes about 20 minutes
sphere-steps    a step on the sphere, beside the plane's and on a second rank
sphere          the time to an answer on the sphere, beside SHTns, dinosaur and Dedalus. The first call takes 40 minutes
layers          runs in layers: their steps, and their answers beside dinosaur's and in an ocean
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import layers
import numpy as np
import sphere
import sphere_steps
import steps
from bursts import HERE, ROOT, show
from work_precision import show_work_and_precision

_USUAL = ("step", "engines", "options", "parts", "sphere-steps")
_SLOW = ("work-precision", "sphere", "layers")
_LAUNCHES = 3  # of the script that times the parts


def show_parts(sources: dict[str, Path]) -> None:
    """`sources` has the folder of each version of the package, by its heading."""

    def once(source: Path) -> dict[str, float]:
        env = {**os.environ, "PYTHONPATH": str(source)}
        return json.loads(subprocess.check_output([sys.executable, HERE / "parts.py"], env=env))

    found = [[once(source) for source in sources.values()] for _ in range(_LAUNCHES)]
    show(["What", *sources], header=True)
    for name in found[0][0]:
        medians = np.median([[one[name] for one in launch] for launch in found], axis=0)
        show([name, *(f"{value:.0f}" for value in medians)])


def _whole_numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def _add_sphere_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the sphere and layers", "With --rounds 0, it finds the errors and times nothing."
    )
    group.add_argument("--truncations", nargs="+", type=int, choices=sphere.TRUNCATIONS, default=sphere.TRUNCATIONS)
    group.add_argument("--codes", nargs="+", choices=sphere.CODES, default=sphere.CODES, help="default: all")
    group.add_argument(
        "--cache",
        type=Path,
        default=Path(os.environ.get("GLSG_PEER", "."), "sphere-cache"),
        help="the folder that keeps the runs. Empty it when a peer changes (default: %(default)s)",
    )
    parts = "; ".join(f"{name}: {what}" for name, what in layers.PARTS.items())
    group.add_argument("--parts", nargs="+", choices=layers.PARTS, default=layers.PARTS, help=f"{parts} (default: all)")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="tools/benchmark", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    which = parser.add_mutually_exclusive_group()
    names = {"choices": (*_USUAL, *_SLOW), "metavar": "NAME"}
    which.add_argument(
        "name", nargs="?", help="one benchmark (default: all but work-precision, sphere and layers)", **names
    )
    which.add_argument("--only", help="the same", **names)
    parser.add_argument("--n", type=_whole_numbers, default="256,512,1024", help="grids (default: %(default)s)")
    parser.add_argument("--ranks", type=_whole_numbers, default="1,2", help="rank counts (default: %(default)s)")
    parser.add_argument("--rounds", type=int, default=15, help="bursts of each code (default: %(default)s)")
    parser.add_argument("--alone", action="store_true", help="leave the peers out")
    parser.add_argument("--against", metavar="COMMIT", help="time that commit too")
    parser.add_argument("--output", type=Path, default=".", help="the folder for work-precision.png and .json")
    _add_sphere_options(parser)
    arguments = parser.parse_args()
    chosen = arguments.name or arguments.only
    wanted = [chosen] if chosen else _USUAL
    codes = ["ours"] if arguments.alone else arguments.codes
    cases = (arguments.n, arguments.ranks, arguments.rounds)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = {"Ours": ROOT}
        if arguments.against:
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", arguments.against, "glsg_mpi"])
            subprocess.run(["tar", "-xC", folder], input=archive, check=True)
            sources[arguments.against] = folder
        if "step" in wanted and not arguments.alone:
            steps.show_beside_fluidsim(*cases, folder)
        if "step" in wanted and arguments.against:
            steps.show_beside_commit(*cases, folder)
        if "engines" in wanted:
            steps.show_engines(*cases)
        if "options" in wanted:
            steps.show_options(arguments.n[0], arguments.rounds)
        if "parts" in wanted:
            show_parts(sources)
        if "sphere-steps" in wanted:
            sphere_steps.show_beside_the_plane(arguments.rounds)
            sphere_steps.show_second_rank(arguments.truncations, arguments.rounds)
        if "work-precision" in wanted:
            arguments.output.mkdir(parents=True, exist_ok=True)
            show_work_and_precision(folder, arguments.output)
        if "sphere" in wanted:
            sphere.show_sphere(arguments.truncations, codes, arguments.rounds, arguments.cache)
        if "layers" in wanted:
            layers.show_layers(arguments.parts, codes, arguments.rounds, arguments.cache)


if __name__ == "__main__":
    main()
