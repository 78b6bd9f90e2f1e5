"""What --help says of each command, and the headings under which it sorts the flags."""

from argparse import Action
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..parameters.declaration import Topic

ABOUT = """\
Compare balance models with the rotating shallow-water equations, split a flow into
its balanced part and its gravity waves, or find the currents of a map of sea level.
Every command runs by itself, or on several cores under mpirun."""

FIRST_STEPS = """\
a first try, which takes under a minute:
  glsg sweep demo -o runs
  glsg report runs -o report

For the flags of a command, and examples, type: glsg COMMAND --help"""

EXIT_STATUSES = """\
exit status:
  0   done
  1   the computation failed
  2   bad input
  75  stopped early, and can be resumed"""

# The topics of the flags that are no parameters. A parameter has its own in its declaration.
_TOPICS_OF_OWN_FLAGS = {
    "diagnostics_file": Topic.STORED,
    "check_precision": Topic.ACCURACY,
    "resume": Topic.LONG_JOBS,
    "retry_failed": Topic.LONG_JOBS,
    "ranks_per_run": Topic.LONG_JOBS,
}


@dataclass(frozen=True)
class CommandHelp:
    """`job` is its line in the list of commands, and `usage` stands between its name and [options]."""

    job: str
    usage: str
    description: str
    examples: dict[str, str]  # each by what it does
    usual_flags: tuple[str, ...] = ()  # by their Python names, in the order in which they are shown

    @property
    def examples_text(self) -> str:
        return "\n\n".join(f"example: {purpose}\n  {command}" for purpose, command in self.examples.items())

    def sections(self, actions: Sequence[Action], topics: Mapping[str, Topic]) -> dict[str, list[Action]]:
        """The command's `actions` under their headings. `topics` has those of its parameters, by their names."""
        flags = {action.dest: action for action in actions if action.option_strings}
        sections = {
            "arguments": [action for action in actions if not action.option_strings],
            "the usual flags": [flags.pop(name) for name in self.usual_flags if name in flags],
            **{topic.value: [] for topic in Topic},
        }
        for name, topic in {**topics, **_TOPICS_OF_OWN_FLAGS}.items():
            if name in flags and topic is not Topic.OTHER:
                sections[topic.value].append(flags.pop(name))
        sections[Topic.OTHER.value] = list(flags.values())
        return sections


_OF_A_SPLIT = ("output", "method", "f", "g", "depth", "time_index", "geometry", "edges", "region", "keep", "overwrite")
_OF_A_RUN = ("output", "eps", "lam", "n", "tau_end", "t_end", "outputs", "scheme", "initial", "model", "balance_model")

COMMANDS = {
    "run": CommandHelp(
        job="run one balance model beside shallow water, and measure how far they part",
        usage="[CONFIG] -o OUTPUT",
        description=(
            "Run a balance model and the shallow-water equations from the same flow, and store how far\n"
            "they part. The defaults are those of Dritschel, Gottwald & Oliver (2017)."
        ),
        examples={
            "the paper's usual case, on two cores": "mpirun -n 2 glsg run --eps 2^-3 --lam 0.5 -o run.h5",
            "shallow water alone, over a hill": "glsg run --model sw --topography seamount:0.2 --n 128 -o hill.h5",
            "an ocean of two layers": (
                "glsg run --model sw --layers 1km:3km --gravities 9.8:0.02 --f 1e-4 --length 2e6 --t-end 9d -o sea.h5"
            ),
        },
        usual_flags=(*_OF_A_RUN, "overwrite", "dry_run"),
    ),
    "resume": CommandHelp(
        job="finish a run or a sweep that was stopped, or take a run further",
        usage="PATH",
        description=(
            "Go on from the last checkpoint of a run, or finish all the runs of a sweep. The number of\n"
            "ranks need not be the same as before."
        ),
        examples={"finish a sweep": "glsg resume study", "take a run further": "glsg resume run.h5 --tau-end 2"},
        usual_flags=("tau_end", "t_end", "wall_time"),
    ),
    "sweep": CommandHelp(
        job="do many runs, one for each combination of some parameters",
        usage="[CONFIG] -o OUTPUT",
        description=(
            "Do many runs into one folder. Any parameter that takes one value also takes a list with\n"
            "commas, and every combination is run. Runs that the folder has already are not done again."
        ),
        examples={
            "six runs, two at a time": "mpirun -n 2 glsg sweep --eps 1/4,1/8 --lam 0,0.5,1 --tau-end 0.1 -o study",
            "what the paper's runs would cost": "glsg sweep paper --dry-run",
        },
        usual_flags=(*_OF_A_RUN, "seed", "dry_run", "status"),
    ),
    "converge": CommandHelp(
        job="find out which results have converged, and give them error bars",
        usage="[CONFIG] -o OUTPUT",
        description=(
            "Repeat one run with other grids, shorter time steps and more damping, and say which\n"
            "results no longer change. Here --n lists the grids (default: 128,256,512), and --dt-factor\n"
            "lists the steps (default: 1,1/2,1/4)."
        ),
        examples={
            "error bars for the L1 model": (
                "mpirun -n 2 glsg converge --n 128,192,256 --scheme exponential --tau-end 0.1 -o check"
            )
        },
        usual_flags=(*_OF_A_RUN, "accuracy", "dt_factor"),
    ),
    "scaling": CommandHelp(
        job="time a run's steps on 1, 2, 4, ... ranks, and say how many to ask for",
        usage="[CONFIG]",
        description=(
            "Time the steps of one run on 1, 2, 4, ... of the ranks that this is started on, and on all of\n"
            "them, in about two minutes. It takes the parameters of glsg run, and writes no run file."
        ),
        examples={
            "how many of 32 cores a large run can use": "mpirun -n 32 glsg scaling --n 1024 --scheme slow",
            "your own case, with a table and a figure": "mpirun -n 32 glsg scaling mine.toml -o scaling.csv",
        },
        usual_flags=("output", "n", "model", "scheme", "precision", "initial", "time_limit", "overwrite"),
    ),
    "report": CommandHelp(
        job="make a web page of findings and figures, from anything that glsg wrote",
        usage="INPUT... -o OUTPUT",
        description=(
            "Make a web page that says what was run, what was found and how far to trust it. Each figure\n"
            "is also saved as a PDF, and the numbers of its curves as a CSV file."
        ),
        examples={
            "the report of a sweep": "glsg report study -o report",
            "a run, with a film of its potential vorticity": "glsg report run.h5 --movie sw_q -o report",
        },
        usual_flags=("output", "overwrite", "movie"),
    ),
    "balance": CommandHelp(
        job="split a flow into its balanced part and its gravity waves",
        usage="FILE... -o OUTPUT",
        description=(
            "Split a shallow-water flow into a balanced part and the rest, which is mostly gravity waves.\n"
            "The flow may be a run of glsg, or the output of your own model."
        ),
        examples={
            "a run of glsg": "glsg balance run.h5 --method delta-gamma-2 -o split.h5",
            "your own data, in metres and seconds": "glsg balance state.nc --f -1e-4 --g 9.81 --depth 500 -o split.h5",
            "a reanalysis, at every level": "glsg balance era5.nc --geometry sphere --depth 10km -o split.h5",
        },
        usual_flags=_OF_A_SPLIT,
    ),
    "currents": CommandHelp(
        job="find the currents of a map of sea level, or the winds of a map of geopotential",
        usage="FILE... -o OUTPUT",
        description=(
            "Find the currents that are in balance with a map of sea level, or the winds for a map of\n"
            "geopotential height. The map may be on any grid of rows and columns. No flag but -o is needed."
        ),
        examples={
            "all of a file": "glsg currents adt.nc -o currents.nc",
            "the Gulf Stream on one day": "glsg currents adt.nc --region -80,-55,28,45 --time 2019-02-23 -o gulf.nc",
            "the winds of Mars": "glsg currents zg.nc --radius 3389.5km --omega 7.088e-5 --g 3.71 -o mars.nc",
        },
        usual_flags=("output", "region", "time", "h_var", "noise", "overwrite"),
    ),
    "info": CommandHelp(
        job="check that MPI, FFTW and HDF5 work together, and show their versions",
        usage="",
        description=(
            "Show which MPI, FFTW and HDF5 are in use. Across the ranks, check our fused transforms against\n"
            "mpi4py-fft's own, and try a write.\n"
            "Run it once under your launcher on each new machine."
        ),
        examples={"on two ranks": "mpirun -n 2 glsg info"},
    ),
}
