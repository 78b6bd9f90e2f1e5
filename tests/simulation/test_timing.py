"""Which ranks `glsg scaling` times, and how it spends its time, by a clock that only a model's steps move."""

import pytest
from helpers import TINY
from mpi4py import MPI

from glsg_mpi.errors import NoRoomError
from glsg_mpi.models.model import Model
from glsg_mpi.runtime.feedback import silent
from glsg_mpi.simulation import timing
from glsg_mpi.simulation.rank_groups import Seat, placement_of, seats_of_groups

LONG_RUN = {**TINY, "t_end": 1000, "model": "sw"}


def test_a_group_fills_one_node_before_the_next():
    """The launcher has dealt 12 ranks round two nodes, and bound each to a core."""
    seats = [Seat(node=rank % 2, rank=rank, cores=frozenset([rank // 2])) for rank in range(12)]
    groups = seats_of_groups(seats)
    assert [placement_of(group)[:2] for group in groups] == [(12, 2), (8, 2), (6, 1), (4, 1), (2, 1), (1, 1)]
    assert [seat.rank for seat in groups[1]] == [0, 2, 4, 6, 8, 10, 1, 3]
    assert not any(placement_of(group).shares_cores for group in groups)


@pytest.mark.parametrize(
    ("cores", "are_shared"), [([{0, 1}] * 2, False), ([{0, 1}] * 3, True), ([{0}, {1}, {0}], True)]
)
def test_ranks_that_share_cores(cores, are_shared):
    seats = [Seat(0, rank, frozenset(own)) for rank, own in enumerate(cores)]
    assert placement_of(seats).shares_cores == are_shared


class Machine:
    """Poses as 8 ranks. A step takes `step_seconds` on one of them, and the first of a model 10 times as long."""

    def __init__(self, monkeypatch, step_seconds):
        self.now = 0.0
        self.starts = []
        self.latest_time = 0.0
        seats = [Seat(0, rank, frozenset([rank])) for rank in range(8)]
        make_models = timing._Trial._make_models

        def make(trial, comm):
            self.starts.append(trial.ranks)
            return make_models(trial, comm)

        def step(model, t_stop):
            model.ranks = getattr(model, "ranks", self.starts[-1])
            seconds = step_seconds[model.label] / model.ranks * (1 if model.steps else 10)
            self.now += seconds
            model.grid.costs.communication_seconds += seconds / 5
            model.t += (t_stop - model.t) / model.steps_until(t_stop)
            model.steps += 1
            self.latest_time = max(self.latest_time, model.t)

        monkeypatch.setattr(timing, "all_seats", lambda comm: seats)
        monkeypatch.setattr(timing, "perf_counter", lambda: self.now)
        monkeypatch.setattr(timing.gc, "collect", lambda: None)
        monkeypatch.setattr(timing._Trial, "_make_models", make)
        monkeypatch.setattr(Model, "step", step)

    def time(self, case):
        return timing.time_case(case, MPI.COMM_SELF, 120, silent)


def test_a_step_is_the_mean_of_the_runs_without_the_warm_up(monkeypatch):
    machine = Machine(monkeypatch, {"shallow water": 0.01, "the balance model": 0.04})
    timings = machine.time({**TINY, "t_end": 30})
    sw, balance = timings.steps["sw"], timings.steps["balance"]
    mean = (0.01 * sw + 0.04 * balance) / (sw + balance)
    assert sw > 2 * balance and machine.starts == [8, 4, 2, 1]
    for ranks in (1, 2, 4, 8):
        assert timings.bursts[ranks] == [pytest.approx((mean / ranks, mean / ranks / 5))] * 9
    assert machine.latest_time <= 30  # the flow may not last any longer


@pytest.mark.parametrize(
    ("step_seconds", "counts", "rounds", "is_in_time"),
    [(0.5, [8, 4, 2, 1], 9, True), (4, [8, 4, 2], 7, True), (50, [8, 4], 1, False)],
)
def test_the_time_limit(monkeypatch, step_seconds, counts, rounds, is_in_time):
    machine = Machine(monkeypatch, {"shallow water": step_seconds})
    timings = machine.time(LONG_RUN)
    assert {ranks: len(bursts) for ranks, bursts in timings.bursts.items()} == dict.fromkeys(counts, rounds)
    assert timings.skipped.keys() == {8, 4, 2, 1} - set(counts)
    assert all("--time-limit" in reason for reason in timings.skipped.values())
    assert (machine.now <= 120) == is_in_time


def test_with_little_memory_one_group_has_models_at_a_time_and_whole_rounds_count(monkeypatch):
    machine = Machine(monkeypatch, {"shallow water": 0.01})

    def check(total, comm):
        if len(machine.starts) in (4, 9):  # on one rank, and then in the middle of the third round
            raise NoRoomError("no room.")

    monkeypatch.setattr("glsg_mpi.simulation.start.check_memory", check)
    monkeypatch.setattr(timing._Rounds, "_has_room_for_all", lambda *_: False)
    timings = machine.time(LONG_RUN)
    assert machine.starts == [8, 4, 2, 1, 2, 4, 8, 8, 4]
    assert {ranks: len(bursts) for ranks, bursts in timings.bursts.items()} == {8: 2, 4: 2, 2: 2}
    assert timings.skipped == {1: "no room."}
