"""The commands and their flags. Those of the parameters are made from their declarations."""

import argparse
import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, NoReturn

from ..errors import InputError
from ..parameters.balancing import FileBalancing
from ..parameters.config import KEPT_CONTROLS, RESUME_PARAMETERS, Config
from ..parameters.currents import CURRENTS_DOCS, CurrentsOptions
from ..parameters.declaration import ENDS, Parameter, Settings, Topic, flag_of
from ..parameters.layers import switch_or_none
from ..parameters.parsing import suggestion, switch
from ..runtime.version import __version__
from .help_text import ABOUT, COMMANDS, EXIT_STATUSES, FIRST_STEPS, CommandHelp
from .spelling import END_OF_FLAGS, long_flag, take_answers, tidy

# The arguments that were given, under the names of the Python keywords. Values are still text.
Arguments = dict[str, Any]

TIME_LIMIT = "2m"  # of glsg scaling, unless it is given

_STATED_DEFAULT = re.compile(r" \(default: .*\)")  # in a parameter's description
_TRACEBACK = "--traceback"


class _Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, keeps the lines of its texts, and raises where argparse would exit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _CommandParser(_Parser):
    """The parser of one command. Its help has the examples and the usual flags first, and the others by topic."""

    about: CommandHelp

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.topics: dict[str, Topic] = {}  # of its parameters, by their names

    def error(self, message: str) -> NoReturn:
        if "required" in message:
            message += f". An example is: {next(iter(self.about.examples.values()))}"
        super().error(message)

    def format_help(self) -> str:
        formatter = self._get_formatter()
        formatter.add_usage(self.usage, [], [])
        formatter.add_text(self.about.description)
        formatter.add_text(self.about.examples_text)
        for heading, actions in self.about.sections(self._actions, self.topics).items():
            formatter.start_section(heading)
            formatter.add_arguments(actions)
            formatter.end_section()
        formatter.add_text(EXIT_STATUSES)
        return formatter.format_help()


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
    parser.add_argument(
        "--resume", action="store_true", help="if the file exists, finish its run, as a job that is requeued must"
    )
    parser.add_argument("--dry-run", action="store_true", help="only estimate the time, memory and disk")
    _add_own_code(parser)
    _add_parameters(parser, Config)


def _declare_resume(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a run file, or a sweep's folder")
    _add_ranks_per_run(parser, "for a sweep: how many ranks work together on each run (default: 1)")
    _add_own_code(parser)
    for parameter in Config.parameters():
        if parameter.name in RESUME_PARAMETERS:
            description = _STATED_DEFAULT.sub("", parameter.doc)
            if parameter.name in (*ENDS, *KEPT_CONTROLS):
                description += " (default: the run's own)"
            _add_parameter(parser, parameter, description)


def _declare_sweep(parser: argparse.ArgumentParser) -> None:
    _add_config_file(parser, ", or a preset: demo, paper, orders, rivals, strong, sphere or layers")
    _add_output(parser, "folder", required=False)  # a dry run has none
    _add_ranks_per_run(parser, "how many ranks work together on each run (default: 1)")
    parser.add_argument("--retry-failed", action="store_true", help="try the runs that failed again")
    parser.add_argument("--dry-run", action="store_true", help="only list the runs, with their time, memory and disk")
    parser.add_argument("--status", action="store_true", help="only show which runs in the folder are done")
    _add_own_code(parser)
    _add_parameters(parser, Config)


def _declare_converge(parser: argparse.ArgumentParser) -> None:
    _add_config_file(parser)
    _add_output(parser, "folder", required=True)
    _add_ranks_per_run(parser, "how many ranks work together on each run (default: all)")
    parser.add_argument(
        "--accuracy", action=_Once, metavar="X", help="by what share a converged value may change (default: 0.02)"
    )
    parser.add_argument("--check-precision", action="store_true", help="also compare mixed and double precision")
    _add_own_code(parser)
    _add_parameters(parser, Config)


def _declare_scaling(parser: argparse.ArgumentParser) -> None:
    _add_config_file(parser)
    _add_output(parser, "CSV file", required=False)
    _add_overwrite(parser, "CSV file or its figure")
    about_limit = f"about how long the timing may take, as 90, 5m or 00:05:00 (default: {TIME_LIMIT})"
    parser.add_argument("--time-limit", action=_Once, metavar="X", help=about_limit)
    _add_own_code(parser)
    _add_parameters(parser, Config)


def _declare_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a file or a folder that glsg wrote")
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


_DECLARATIONS = {
    "run": _declare_run,
    "resume": _declare_resume,
    "sweep": _declare_sweep,
    "converge": _declare_converge,
    "scaling": _declare_scaling,
    "report": _declare_report,
    "balance": _declare_balance,
    "currents": _declare_currents,
    "info": _declare_info,
}


def _add_config_file(parser: argparse.ArgumentParser, presets: str = "") -> None:
    parser.add_argument(
        "config", nargs="?", metavar="CONFIG", help=f"a TOML file of parameters{presets}. Flags override it"
    )


def _add_files(parser: argparse.ArgumentParser) -> None:
    """For a command that makes one file from a user's own."""
    formats = "netCDF, Zarr, HDF5, GRIB, JLD2 or .npz"
    parser.add_argument(
        "path", nargs="+", metavar="FILE", help=f"your data, as {formats}. Name all its parts, and any grid file too"
    )
    _add_output(parser, "file", required=True)
    _add_overwrite(parser, "file")


def _add_output(parser: argparse.ArgumentParser, kind: str, *, required: bool) -> None:
    parser.add_argument("-o", "--output", action=_Once, required=required, help=f"the {kind} to write")


def _add_overwrite(parser: argparse.ArgumentParser, kind: str) -> None:
    parser.add_argument("--overwrite", action="store_true", help=f"replace the {kind} if it exists")


def _add_ranks_per_run(parser: argparse.ArgumentParser, description: str) -> None:
    parser.add_argument("--ranks-per-run", action=_Once, metavar="N", help=description)


def _add_own_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model-file", action="append", metavar="FILE.py", help="load your own balance models from this Python file"
    )
    about_diagnostics = "store your own numbers and fields, from this file's diagnostics = {name: function(flow, t)}"
    parser.add_argument("--diagnostics-file", action=_Once, metavar="FILE.py", help=about_diagnostics)


def _add_traceback(parser: argparse.ArgumentParser) -> None:
    # It has no default, since the command's default would override the flag given before the command's name.
    parser.add_argument(
        _TRACEBACK, action="store_true", default=argparse.SUPPRESS, help="show where an error came from"
    )


def _add_parameters(parser: argparse.ArgumentParser, settings: type[Settings], docs: Mapping[str, str] = {}) -> None:
    """Add a flag for each parameter that `settings` declares, with its default. `docs` replace descriptions."""
    for parameter in settings.parameters():
        description = docs.get(parameter.name, parameter.doc)
        if parameter.default is not None and not _is_switch(parameter):
            description += f" (default: {parameter.spelled_default})"
        _add_parameter(parser, parameter, description)


def _is_switch(parameter: Parameter) -> bool:
    """Whether the parameter's flag takes no value."""
    return parameter.parse in (switch, switch_or_none)


def _add_parameter(parser: argparse.ArgumentParser, parameter: Parameter, description: str) -> None:
    assert isinstance(parser, _CommandParser)
    parser.topics[parameter.name] = parameter.topic
    flag = flag_of(parameter.name)
    if _is_switch(parameter):  # not store_true, whose False would override the TOML file
        parser.add_argument(flag, action="store_const", const=True, help=description)
    elif parameter.is_repeatable:
        parser.add_argument(flag, action="append", metavar="X", help=description)
    else:
        parser.add_argument(flag, action=_Once, metavar="X", help=description)


def _build() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    """The parser of `glsg` itself, and each command's parser by its name."""
    top = _Parser(prog="glsg", description=ABOUT, epilog=f"{FIRST_STEPS}\n\n{EXIT_STATUSES}")
    top.add_argument("--version", action="version", version=f"glsg-mpi {__version__}")
    _add_traceback(top)
    choices = top.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND", parser_class=_CommandParser
    )
    parsers: dict[str, argparse.ArgumentParser] = {}
    for name, about in COMMANDS.items():
        parser = choices.add_parser(name, help=about.job, usage=f"glsg {name} {about.usage} [options]")
        parser.about = about
        _DECLARATIONS[name](parser)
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
