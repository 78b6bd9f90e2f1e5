"""The commands' flags, made from the declared parameters."""

import argparse
import re
from collections.abc import Collection, Sequence
from dataclasses import fields
from typing import Any, NoReturn

from .. import __version__
from ..errors import InputError
from ..parameters.config import RESUME_PARAMETERS, STAGGERINGS, Config, FileBalancing, Reading, Settings, canonical
from ..parameters.parsing import suggestion, switch

_COMMANDS = {
    "run": (
        "one benchmark of a balance model against shallow water",
        "mpirun -n 2 glsg run --eps 2^-3 --lam 0.5 -o run.h5",
    ),
    "resume": ("finish or extend a run, or finish a sweep, on any number of ranks", "glsg resume run.h5 --tau-end 2"),
    "sweep": (
        "many runs; --eps, --lam, --seed, --n, --dt-factor and --balance-model take comma lists",
        "mpirun -n 2 glsg sweep --eps 1/4,1/8 --lam -0.25,0,0.5 -o study",
    ),
    "converge": (
        "refine grid, step and hyperviscosity, and say what has converged",
        "mpirun -n 2 glsg converge --n 128,256,512 --tau-end 0.1 -o check",
    ),
    "report": ("figures and a web page, from runs, sweeps, studies or balance files", "glsg report study -o report"),
    "balance": (
        "split a state into balanced flow and imbalance",
        "glsg balance state.nc --f -1e-4 --g 9.81 --depth 500 --method delta-gamma -o split.h5",
    ),
    "info": ("which MPI, FFTW and HDF5 are in use, and whether they fit together", "mpirun -n 2 glsg info"),
}
_LISTS = ("select", "initial", "tracers")  # flags that may be repeated
_DATA_FILE = re.compile(r"(?!-).*\.(nc\d?|cdf|h5|hdf5?|npz|zarr|zip|jld2)(\.\d+)?/?", re.IGNORECASE)
_STATUS = "exit status: 0 done, 1 the computation failed, 2 bad input, 75 stopped early and resumable"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _Once(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest) is not None:
            raise InputError(f"{option_string} is given twice.")
        setattr(namespace, self.dest, values)


def _add_parameters(parser: argparse.ArgumentParser, kind: type[Settings], only: Collection[str] = ()) -> None:
    own, reading = parser.add_argument_group("parameters"), parser.add_argument_group("reading a user's file")
    defaults = kind().values() | kind().values(controls=True)
    for item in fields(kind):
        if only and item.name not in only:
            continue
        group = reading if item.name in Reading.names() else own
        flag, doc = "--" + item.name.replace("_", "-"), item.metadata["doc"]
        if only:
            doc = re.sub(r" \(default: .*\)", "", doc) + " (default: the run's own)" * (item.name != "wall_time")
        if item.metadata["parse"] is switch:
            group.add_argument(flag, action="store_const", const=True, help=doc)
        else:
            shown = f" (default: {defaults[item.name]})" if item.name in defaults and not only else ""
            group.add_argument(flag, action="append" if item.name in _LISTS else _Once, metavar="X", help=doc + shown)


def _build() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    options: dict[str, Any] = {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
    top = _Parser(prog="glsg", description="Balance in rotating shallow water.", epilog=_STATUS, **options)
    top.add_argument("--version", action="version", version=f"glsg-mpi {__version__}")
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers: dict[str, argparse.ArgumentParser] = {
        name: choices.add_parser(
            name, help=job, description=job, epilog=f"example:\n  {example}\n\n{_STATUS}", **options
        )
        for name, (job, example) in _COMMANDS.items()
    }
    run, resume, sweep, converge, report, balance, _ = parsers.values()
    for parser in (run, sweep, converge):
        preset = ", or a preset: paper, rivals" * (parser is sweep)
        parser.add_argument("config", nargs="?", metavar="CONFIG", help=f"a TOML file, which flags override{preset}")
    resume.add_argument("path", metavar="PATH", help="a run file, or a sweep's folder")
    resume.add_argument(
        "--ranks-per-run", action=_Once, metavar="N", help="for a sweep: ranks in each group (default: 1)"
    )
    balance.add_argument(
        "path", nargs="+", metavar="FILE", help="netCDF, Zarr, HDF5, JLD2 or .npz; one, or several parts"
    )
    report.add_argument("inputs", nargs="+", metavar="INPUT", help="a run file, a balance file or a folder")
    for parser in (run, sweep, converge, report, balance):
        kind = "file" if parser in (run, balance) else "folder"
        needed = parser not in (run, sweep)  # those have a dry run
        parser.add_argument("-o", "--output", action=_Once, required=needed, help=f"the {kind} to write")
        if parser not in (sweep, converge):
            parser.add_argument("--overwrite", action="store_true", help=f"replace what is in the {kind}")
    run.add_argument("--resume", action="store_true", help="if the file exists, finish it, as a requeued job must")
    run.add_argument("--dry-run", action="store_true", help="only estimate the time, memory and disk")
    report.add_argument("--animate", action="store_true", help="add an animation of each run file")
    sweep.add_argument("--ranks-per-run", action=_Once, metavar="N", help="ranks in each group (default: 1)")
    sweep.add_argument("--retry-failed", action="store_true", help="run the failed members again")
    sweep.add_argument("--dry-run", action="store_true", help="list the cases, with estimated time, memory and disk")
    sweep.add_argument("--status", action="store_true", help="show where the sweep in the folder stands")
    converge.add_argument("--ranks-per-run", action=_Once, metavar="N", help="ranks in each group (default: all)")
    converge.add_argument("--accuracy", action=_Once, metavar="X", help="relative accuracy to ask for (default: 0.02)")
    converge.description = (
        f"{converge.description}\n--n lists the grids (default: 128,256,512), "
        "and --dt-factor the steps (default: 1,1/2,1/4)"
    )
    for parser in (run, resume, sweep, converge):
        parser.add_argument("--model-file", action="append", metavar="FILE.py", help="load your own balance models")
    for parser in (run, sweep, converge):
        _add_parameters(parser, Config)
    _add_parameters(resume, Config, RESUME_PARAMETERS)
    _add_parameters(balance, FileBalancing)
    for parser in parsers.values():
        inputs = [action.metavar for action in parser._actions if not action.option_strings]
        output = " -o OUTPUT" * (parser not in (resume, parsers["info"]))
        parser.usage = f"{parser.prog} {' '.join(map(str, inputs))}{output} [options]".replace("CONFIG", "[CONFIG]")
    return top, parsers


def _tidy(words: list[str], parser: argparse.ArgumentParser) -> list[str]:
    """Spell flags as they are declared, and tie each to its value, since argparse takes -1e-4 for a flag."""
    flags, tidy = parser._option_string_actions, list[str]()
    while words:
        word = words.pop(0)
        if word == "--":
            return [*tidy, word, *words]
        if match := re.fullmatch(r"(?:--|[–—])([^\W\d][^=]*)(=.*)?", word, re.DOTALL):
            flag, value = "--" + canonical(match[1]).replace("_", "-"), match[2] or ""
            if flag not in flags:
                raise InputError(f"unknown flag --{match[1]}.{suggestion(flag, flags)} See {parser.prog} --help.")
            if flag == "--c-grid" and not value and not (words and words[0].lower() in STAGGERINGS):
                value = "=auto"
            if not value and flags[flag].nargs is None and words and not words[0].startswith(("--", "-o")):
                value = "=" + words.pop(0)
            while flag == "--initial" and words and _DATA_FILE.fullmatch(words[0]):  # as a shell expands tile*.nc
                tidy, value = [*tidy, flag + value], "=" + words.pop(0)
            word = flag + value
        elif word == "-o" and words:
            word += "=" + words.pop(0)
        tidy.append(word)
    return sorted(tidy, key=lambda word: word.startswith("-"))  # files may stand among the flags


def parse(argv: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The command, and the arguments that were given."""
    top, parsers = _build()
    words = list(argv)
    if words and not words[0].startswith("-"):
        if words[0] not in parsers:
            raise InputError(f"unknown command {words[0]}.{suggestion(words[0], parsers)} See glsg --help.")
        words[1:] = _tidy(words[1:], parsers[words[0]])
    arguments = {name: value for name, value in vars(top.parse_args(words)).items() if value is not None}
    return arguments.pop("command"), arguments
