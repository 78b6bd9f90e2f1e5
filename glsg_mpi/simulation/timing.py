"""Times the steps of one case on several numbers of ranks, for `glsg scaling`.

A machine's speed drifts. So the groups of ranks take turns at a short burst of the same steps, round after round, and
bursts are later compared only within a round. The first round also finds out which groups can be timed, and at what
cost. It goes from the most ranks down, so that each group tells how long the next, slower one will take.
"""

import gc
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

from mpi4py import MPI

from ..errors import GlsgError, InputError, NoRoomError, TooManyRanksError
from ..models.model import Model
from ..parameters.config import Config
from ..runtime.feedback import Progress, silent, warn_of_idle
from ..runtime.parallel import Comm
from . import benchmark, resources
from .idle import IDLE_IN_A_TIMING, idle_parameters
from .loop import ROUNDING
from .preparation import equip, prepare
from .rank_groups import Placement, RankGroup, Seat, all_seats, placement_of, seats_of_groups
from .room import check_memory
from .start import Prepared

_MOST_ROUNDS = 9
_WARM_UP_STEPS = 3  # which compile the kernels, plan the transforms and give the solvers their first guesses
_SHORTEST_BURST = 2  # steps
_LONGEST_BURST = 32
_LEAST_GROUPS = 2  # are timed whatever that takes, since one alone has no efficiency


class Burst(NamedTuple):
    """The `seconds` of one step, and the part of them that a rank spent in `communication`, on average."""

    seconds: float
    communication: float


@dataclass
class Timings:
    """What was measured. All but `steps` are by the number of ranks."""

    placements: dict[int, Placement] = field(default_factory=dict)
    bursts: dict[int, list[Burst]] = field(default_factory=dict)  # one for each round
    skipped: dict[int, str] = field(default_factory=dict)  # why a number was not timed
    steps: dict[str, float] = field(default_factory=dict)  # of the whole run, by the side of the model


class _Case(NamedTuple):
    """A run's `config`, and the `steps` that it takes on each side."""

    config: Config
    steps: dict[str, float]


class _Trial:
    """The case that is `given`, on one group of ranks. All the ranks of `world` must call its methods."""

    case: _Case  # from the first start on

    def __init__(self, given: dict[str, Any], world: Comm, seats: Sequence[Seat]) -> None:
        self.placement = placement_of(seats)
        self.ranks = len(seats)
        self.seconds_to_start = 0.0
        self.seconds_a_step = 0.0  # of the latest turn, with all the models and the waiting
        self._given = given
        self._world = world
        self._seats = seats
        self._group: RankGroup | None = None
        self._models: dict[str, Model] = {}  # on the group's ranks alone

    @property
    def is_started(self) -> bool:
        return self._group is not None

    def start(self) -> None:
        """Make the models, and warm them up."""
        began = _clock(self._world)
        self._group = RankGroup(self._world, self._seats)
        self.case = self._group.work(self._make_models)
        self.seconds_to_start = _clock(self._world) - began

    def take_turn(self, steps: int) -> Burst:
        """Time so many `steps` of each model."""
        assert self._group
        began = _clock(self._world)
        burst = self._group.work(partial(self._time_models, steps))
        self.seconds_a_step = (_clock(self._world) - began) / (steps + 1)
        return burst

    def seconds_for_turn(self, steps: int) -> float:
        """How long the next turn should take, with a new start if it needs one."""
        return (0 if self.is_started else self.seconds_to_start) + (steps + 1) * self.seconds_a_step

    def release(self) -> None:
        """Give back all that `start` took."""
        if self._group:
            self._models = {}
            gc.collect()  # since a model and its attachments refer to each other
            self._group.free()
            self._group = None

    def _make_models(self, comm: Comm) -> _Case:
        prepared = _prepare(self._given, comm)
        config = prepared.config
        warn_of_idle(comm, self._given, {**idle_parameters(config, prepared.initial.holds), **IDLE_IN_A_TIMING})
        resources.check_steps(config)
        start = prepared.start(silent)
        self._models = benchmark.make_models(prepared.grid, config, prepared.terrain)
        benchmark.begin(self._models, start)
        equip(self._models, (), prepared.fixed, start)
        steps = resources.steps_from_start(self._models, config)
        resources.check_steps(config, resources.Survey(steps))
        for model in self._models.values():
            for _ in range(_WARM_UP_STEPS):
                _step(model)
        return _Case(config, steps)

    def _time_models(self, steps: int, comm: Comm) -> Burst:
        """The mean step of the run, in which each model counts by its share of the run's steps."""
        steps_of_run = self.case.steps
        seconds = 0.0
        communication = 0.0
        for side, model in self._models.items():
            # A flow may well break down after the end of its run, so a short run gets short bursts.
            steps_to_spare = int(steps_of_run[side] - _WARM_UP_STEPS) // _MOST_ROUNDS - 1
            burst = _time_steps(model, max(1, min(steps, steps_to_spare)), comm)
            share = steps_of_run[side] / sum(steps_of_run.values())
            seconds += share * burst.seconds
            communication += share * burst.communication
        return Burst(seconds, communication)


def _prepare(given: dict[str, Any], comm: Comm) -> Prepared:
    """A file's own grid may allow too few ranks as well. That comes as the cause of an error that names the file."""
    try:
        return prepare(given, comm)
    except InputError as error:
        cause = error.__cause__
        while cause and not isinstance(cause, TooManyRanksError):
            cause = cause.__cause__
        if cause:
            raise TooManyRanksError(str(error)) from error
        raise


def _step(model: Model) -> None:
    """One step toward the time of the next output, as a run takes it."""
    interval = model.config.end / model.config.outputs
    model.step((math.floor(model.t / interval + ROUNDING) + 1) * interval)


def _time_steps(model: Model, steps: int, comm: Comm) -> Burst:
    _step(model)  # which is not timed, since the ranks have slept and their caches are cold
    comm.Barrier()
    communication_before = model.grid.costs.communication_seconds
    began = perf_counter()
    for _ in range(steps):
        _step(model)
    own_seconds = perf_counter() - began
    own_communication = model.grid.costs.communication_seconds - communication_before
    seconds = comm.allreduce(own_seconds, op=MPI.MAX)
    communication = comm.allreduce(own_communication) / comm.size
    return Burst(seconds / steps, communication / steps)


def _clock(comm: Comm) -> float:
    """Rank 0's time, by which all the ranks come to the same decisions."""
    now: float = comm.bcast(perf_counter())
    return now


def time_case(given: dict[str, Any], comm: Comm, time_limit: float, progress: Progress) -> Timings:
    """Time the run that has the parameters `given` on 1, 2, 4, … ranks of `comm`, in about `time_limit` seconds."""
    trials = [_Trial(given, comm, seats) for seats in seats_of_groups(all_seats(comm))]
    rounds = _Rounds(trials, comm, time_limit, progress)
    failure = None
    try:
        rounds.do_the_first()
        rounds.do_the_others()
    except GlsgError as error:  # any other may be one rank's alone, which would wait for ever in `release`
        failure = error
    for trial in trials:
        trial.release()
    if failure:
        raise failure
    return rounds.timings


class _Rounds:
    """Gives the `trials` their turns, for as long as the time allows. They go from the most ranks to the fewest."""

    def __init__(self, trials: list[_Trial], comm: Comm, time_limit: float, progress: Progress) -> None:
        self.timings = Timings(placements={trial.ranks: trial.placement for trial in trials})
        self._trials = trials
        self._timed: list[_Trial] = []
        self._comm = comm
        self._time_limit = time_limit
        self._deadline = _clock(comm) + time_limit
        self._progress = progress
        self._keeps_models = False

    def do_the_first(self) -> None:
        """Time each group that the grid, the memory and the time allow, and note why the others are skipped."""
        for place, trial in enumerate(self._trials):
            smaller_ones = [each.ranks for each in self._trials[place:]]
            if self._would_take_too_long(trial):
                reason = "there was not the time. Raise --time-limit to have them all."
                self.timings.skipped |= dict.fromkeys(smaller_ones, reason)
                return
            try:
                trial.start()
            except TooManyRanksError as error:
                trial.release()
                self.timings.skipped[trial.ranks] = str(error).removesuffix(error.MEND)  # since we do that now
                continue
            except NoRoomError as error:
                if not self._timed:
                    raise
                trial.release()
                # Fewer ranks are not even tried: their own check would not count the memory of those that sleep.
                self.timings.skipped |= dict.fromkeys(smaller_ones, str(error))
                return
            if not self._timed:
                self._plan_by(trial)
            self._timed.append(trial)
            self._give_turn(trial, _SHORTEST_BURST)

    def do_the_others(self) -> None:
        """Go round the groups that were timed, in turn up and down, so that a steady drift favours none."""
        steps = self._steps_of_a_burst()
        order = self._timed
        for rounds_done in range(1, _MOST_ROUNDS):
            if self._seconds_for_round(steps) > self._seconds_left():
                return
            order = order[::-1]
            try:
                for trial in order:
                    self._give_turn(trial, steps)
            except NoRoomError:  # the memory has been taken meanwhile, but the rounds that are whole still count
                for bursts in self.timings.bursts.values():
                    del bursts[rounds_done:]
                return

    def _plan_by(self, first: _Trial) -> None:
        """Settle what is known only once the `first` group has started.

        With room for all, each group keeps its models. Without, it makes them anew for each of its turns.
        """
        self.timings.steps = first.case.steps
        self._keeps_models = self._has_room_for_all(first.case.config)
        # On a new machine, the first start is mostly compiling. That must not take all the time of the others.
        self._deadline = max(self._deadline, _clock(self._comm) + self._time_limit / 2)

    def _has_room_for_all(self, config: Config) -> bool:
        """Whether each rank could hold what rank 0 must, which is its part of the models of every group."""
        on_rank_0 = sum(resources.run_memory(config) / trial.ranks for trial in self._trials)
        try:
            check_memory(on_rank_0 * self._comm.size, self._comm)
        except NoRoomError:
            return False
        return True

    def _would_take_too_long(self, trial: _Trial) -> bool:
        """Whether its first turn may take over half of the time that is left, if the last group scales perfectly."""
        if len(self._timed) < _LEAST_GROUPS:
            return False
        last = self._timed[-1]
        seconds_of_last = last.seconds_to_start + (_SHORTEST_BURST + 1) * last.seconds_a_step
        return seconds_of_last * last.ranks / trial.ranks > self._seconds_left() / 2

    def _steps_of_a_burst(self) -> int:
        """The most with which all the other rounds fit in the time, or else the fewest."""
        seconds_a_round = self._seconds_left() / (_MOST_ROUNDS - 1)
        lengths = range(_SHORTEST_BURST, _LONGEST_BURST + 1)
        fitting = [steps for steps in lengths if self._seconds_for_round(steps) <= seconds_a_round]
        return max(fitting, default=_SHORTEST_BURST)

    def _seconds_for_round(self, steps: int) -> float:
        return sum(trial.seconds_for_turn(steps) for trial in self._timed)

    def _seconds_left(self) -> float:
        return self._deadline - _clock(self._comm)

    def _give_turn(self, trial: _Trial, steps: int) -> None:
        if not trial.is_started:
            trial.start()
        bursts = self.timings.bursts.setdefault(trial.ranks, [])
        bursts.append(trial.take_turn(steps))
        if not self._keeps_models:
            trial.release()

        turns_taken = sum(len(each) for each in self.timings.bursts.values())
        share_of_turns = turns_taken / (_MOST_ROUNDS * (len(self._trials) - len(self.timings.skipped)))
        share_of_time = 1 - max(self._seconds_left(), 0) / self._time_limit
        self._progress(f"round {len(bursts)}", max(share_of_turns, share_of_time))
