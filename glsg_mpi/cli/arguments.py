"""The commands and their flags. Those of the parameters are made from their declarations."""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NoReturn

from ..errors import InputError
from ..parameters.config import CURRENTS_DOCS, Config, CurrentsOptions, FileBalancing, Reading
from ..parameters.constants import RESUME_PARAMETERS
from ..parameters.declaration import Parameter, Settings
from ..parameters.parsing import suggestion, switch
from ..runtime.version import __version__
from .spelling import END_OF_FLAGS, flag_of, long_flag, take_answers, tidy

# The arguments that were given, under the names of the Python keywords. Values are still text.
Arguments = dict[str, Any]

_REPEATABLE = ("select", "initial", "tracers")  # parameters whose flag may be given several times
_STATED_DEFAULT = re.compile(r" \(default: .*\)")  # in a parameter's description
_EXIT_STATUSES = "exit status: 0 done, 1 the computation failed, 2 bad input, 75 stopped early and resumable"
_TRACEBACK = "--traceback"


class _Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, keeps the lines of its texts, and raises where argparse would exit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _Once(argparse.Action):
    """Stores a flag's value, and refuses a second one, which argparse would silently take instead."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest) is not None:
            raise InputError(f"{option_string} is given twice.")
        setattr(namespace, self.dest, values)


def _declare_run(parser: argparse.ArgumentParser) -> None:
    _add_config_file(parser)
    _add_output(parser, "file", required=False)  # a dry run has none
    _add_overwrite(parser, "file")
    parser.add_argument("--resume", action="store_true", help="if the file exists, finish it, as a requeued job must")
    parser.add_argument("--dry-run", action="store_true", help="only estimate the time, memory and disk")
    _add_own_code(parser)
    _add_parameters(parser, Config)


def _declare_resume(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a run file, or a sweep's folder")
    _add_ranks_per_run(parser, "for a sweep: ranks in each group (default: 1)")
    _add_own_code(parser)
    group = parser.add_argument_group("parameters")
    for parameter in Config.parameters():
        if parameter.name in RESUME_PARAMETERS:
            description = _STATED_DEFAULT.sub("", parameter.doc)
            if parameter.name != "wall_time":  # which a run file does not keep
                description += " (default: the run's own)"
            _add_parameter(group, parameter, description)


def _declare_sweep(parser: argparse.ArgumentParser) -> None:
    _add_config_file(parser, ", or a preset: demo, paper, orders or rivals")
    _add_output(parser, "folder", required=False)  # a dry run has none
    _add_ranks_per_run(parser, "ranks in each group (default: 1)")
    parser.add_argument("--retry-failed", action="store_true", help="run the failed members again")
    parser.add_argument("--dry-run", action="store_true", help="list the cases, with estimated time, memory and disk")
    parser.add_argument("--status", action="store_true", help="show where the sweep in the folder stands")
    _add_own_code(parser)
    _add_parameters(parser, Config)


def _declare_converge(parser: argparse.ArgumentParser) -> None:
    lists = "--n lists the grids (default: 128,256,512), and --dt-factor the steps (default: 1,1/2,1/4)"
    parser.description = f"{parser.description}\n{lists}"
    _add_config_file(parser)
    _add_output(parser, "folder", required=True)
    _add_ranks_per_run(parser, "ranks in each group (default: all)")
    parser.add_argument("--accuracy", action=_Once, metavar="X", help="relative accuracy to ask for (default: 0.02)")
    parser.add_argument("--check-precision", action="store_true", help="compare a mixed run with one in double too")
    _add_own_code(parser)
    _add_parameters(parser, Config)


def _declare_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a run, balance or currents file, or a folder")
    _add_output(parser, "folder", required=True)
    _add_overwrite(parser, "folder")
    parser.add_argument("--animate", action="store_true", help="add a GIF of the first field of each run file")
    about_movie = "film a stored field, as sw_vorticity: an MP4 if ffmpeg is installed, and otherwise a GIF"
    parser.add_argument("--movie", action="append", metavar="FIELD", help=about_movie)


def _declare_balance(parser: argparse.ArgumentParser) -> None:
    _add_files(parser)
    _add_parameters(parser, FileBalancing)


def _declare_currents(parser: argparse.ArgumentParser) -> None:
    _add_files(parser)
    _add_parameters(parser, CurrentsOptions, CURRENTS_DOCS)


def _declare_info(parser: argparse.ArgumentParser) -> None:
    """It has no flags of its own."""


@dataclass(frozen=True)
class _Command:
    """A command as --help shows it. `usage` stands between its name and [options], and `declare` adds its flags."""

    job: str
    usage: str
    example: str
    declare: Callable[[argparse.ArgumentParser], None]


_COMMANDS = {
    "run": _Command(
        job="one benchmark of a balance model against shallow water",
        usage="[CONFIG] -o OUTPUT",
        example="mpirun -n 2 glsg run --eps 2^-3 --lam 0.5 -o run.h5",
        declare=_declare_run,
    ),
    "resume": _Command(
        job="finish or extend a run, or finish a sweep, on any number of ranks",
        usage="PATH",
        example="glsg resume run.h5 --tau-end 2",
        declare=_declare_resume,
    ),
    "sweep": _Command(
        job="many runs: any parameter that takes one value takes a comma list",
        usage="[CONFIG] -o OUTPUT",
        example="mpirun -n 2 glsg sweep --eps 1/4,1/8 --lam -0.25,0,0.5 -o study",
        declare=_declare_sweep,
    ),
    "converge": _Command(
        job="refine grid, step and hyperviscosity, and say what has converged",
        usage="[CONFIG] -o OUTPUT",
        example="mpirun -n 2 glsg converge --n 128,256,512 --tau-end 0.1 -o check",
        declare=_declare_converge,
    ),
    "report": _Command(
        job="figures and a web page, from runs, sweeps, studies, balance files or currents",
        usage="INPUT -o OUTPUT",
        example="glsg report study -o report",
        declare=_declare_report,
    ),
    "balance": _Command(
        job="split a state into balanced flow and imbalance",
        usage="FILE -o OUTPUT",
        example="glsg balance state.nc --f -1e-4 --g 9.81 --depth 500 --method delta-gamma -o split.h5",
        declare=_declare_balance,
    ),
    "currents": _Command(
        job="currents from a map of sea level, or winds from geopotential height, on any grid",
        usage="FILE... -o OUTPUT",
        example="glsg currents adt.nc -o currents.nc",
        declare=_declare_currents,
    ),
    "info": _Command(
        job="which MPI, FFTW and HDF5 are in use, and whether they fit together",
        usage="",
        example="mpirun -n 2 glsg info",
        declare=_declare_info,
    ),
}


def _add_config_file(parser: argparse.ArgumentParser, presets: str = "") -> None:
    parser.add_argument("config", nargs="?", metavar="CONFIG", help=f"a TOML file, which flags override{presets}")


def _add_files(parser: argparse.ArgumentParser) -> None:
    """For a command that makes one file from a user's own."""
    formats = "netCDF, Zarr, HDF5, GRIB, JLD2 or .npz"
    parser.add_argument("path", nargs="+", metavar="FILE", help=f"{formats}; one, its parts, or with its grid file")
    _add_output(parser, "file", required=True)
    _add_overwrite(parser, "file")


def _add_output(parser: argparse.ArgumentParser, kind: str, *, required: bool) -> None:
    parser.add_argument("-o", "--output", action=_Once, required=required, help=f"the {kind} to write")


def _add_overwrite(parser: argparse.ArgumentParser, kind: str) -> None:
    parser.add_argument("--overwrite", action="store_true", help=f"replace what is in the {kind}")


def _add_ranks_per_run(parser: argparse.ArgumentParser, description: str) -> None:
    parser.add_argument("--ranks-per-run", action=_Once, metavar="N", help=description)


def _add_own_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model-file", action="append", metavar="FILE.py", help="load your own balance models")
    about_diagnostics = "store your own numbers and fields, from this file's diagnostics = {name: function(flow, t)}"
    parser.add_argument("--diagnostics-file", action=_Once, metavar="FILE.py", help=about_diagnostics)


def _add_traceback(parser: argparse.ArgumentParser) -> None:
    # It has no default, since the command's default would override the flag given before the command's name.
    parser.add_argument(
        _TRACEBACK, action="store_true", default=argparse.SUPPRESS, help="show where an error came from"
    )


def _add_parameters(parser: argparse.ArgumentParser, settings: type[Settings], docs: Mapping[str, str] = {}) -> None:
    """Add a flag for each parameter that `settings` declares, with its default. `docs` replace descriptions."""
    general = parser.add_argument_group("parameters")
    reading = parser.add_argument_group("reading a user's file")
    for parameter in settings.parameters():
        description = docs.get(parameter.name, parameter.doc)
        if parameter.default is not None and not _is_switch(parameter):
            description += f" (default: {parameter.spelled_default})"
        group = reading if parameter.name in Reading.names() else general
        _add_parameter(group, parameter, description)


def _is_switch(parameter: Parameter) -> bool:
    """Whether the parameter's flag takes no value."""
    return parameter.parse is switch


def _add_parameter(group: argparse._ArgumentGroup, parameter: Parameter, description: str) -> None:
    flag = flag_of(parameter.name)
    if _is_switch(parameter):  # not store_true, whose False would override the TOML file
        group.add_argument(flag, action="store_const", const=True, help=description)
    elif parameter.name in _REPEATABLE:
        group.add_argument(flag, action="append", metavar="X", help=description)
    else:
        group.add_argument(flag, action=_Once, metavar="X", help=description)


def _build() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    """The parser of `glsg` itself, and each command's parser by its name."""
    top = _Parser(prog="glsg", description="Balance in rotating shallow water.", epilog=_EXIT_STATUSES)
    top.add_argument("--version", action="version", version=f"glsg-mpi {__version__}")
    _add_traceback(top)
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers: dict[str, argparse.ArgumentParser] = {}
    for name, command in _COMMANDS.items():
        parser = choices.add_parser(
            name,
            help=command.job,
            description=command.job,
            usage=f"glsg {name} {command.usage} [options]",
            epilog=f"example:\n  {command.example}\n\n{_EXIT_STATUSES}",
        )
        command.declare(parser)
        _add_traceback(parser)
        parsers[name] = parser
    return top, parsers


def _is_traceback_flag(word: str) -> bool:
    flag = long_flag(word)
    return flag is not None and flag.declared == _TRACEBACK and flag.value is None


def asks_for_traceback(argv: Sequence[str]) -> bool:
    """Whether --traceback is among the flags. This is for words that `parse` has refused."""
    flags = takewhile(lambda word: word != END_OF_FLAGS, argv)
    return any(_is_traceback_flag(word) for word in flags)


def parse(argv: Sequence[str]) -> tuple[str, Arguments]:
    """The command's name, and the arguments that were given."""
    top, parsers = _build()
    before_command = [_TRACEBACK for _ in takewhile(_is_traceback_flag, argv)]
    words = list(argv[len(before_command) :])
    answers = {}
    if words and not words[0].startswith("-"):
        command, *rest = words
        if command not in parsers:
            raise InputError(f"unknown command {command}.{suggestion(command, parsers)} See glsg --help.")
        words = [command, *tidy(rest, parsers[command])]
        answers = take_answers(words, parsers[command])
    parsed = vars(top.parse_args([*before_command, *words]))
    arguments = {name: value for name, value in parsed.items() if value is not None} | answers
    return arguments.pop("command"), arguments
