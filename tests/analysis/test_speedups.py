"""The arithmetic of `glsg scaling`, and its words, with times that are made up."""

import csv
from pathlib import Path

import pytest

from glsg_mpi.analysis.speedups import recommended, speedups
from glsg_mpi.cli.scaling import describe_scaling
from glsg_mpi.reporting.scaling import ScalingFiles, draw_scaling
from glsg_mpi.simulation.rank_groups import Placement
from glsg_mpi.simulation.timing import Burst, Timings


def made_up(seconds_by_ranks, crowded=(), skipped=None):
    """Each count has one time, or one for each round. A node has 4 ranks, and a quarter of a step is communication."""
    skipped = skipped or {}
    placements = {ranks: Placement(ranks, -(-ranks // 4), ranks in crowded) for ranks in [*seconds_by_ranks, *skipped]}
    bursts = {
        ranks: [Burst(each, each / 4) for each in (seconds if isinstance(seconds, list) else [seconds] * 3)]
        for ranks, seconds in seconds_by_ranks.items()
    }
    return Timings(placements, bursts, skipped, steps={"sw": 900, "balance": 100})


def words(timings, seconds_taken=100):
    return " ".join(describe_scaling(timings, seconds_taken, time_limit=120).split())


def test_the_efficiency_is_against_the_least_count_that_was_timed():
    least, middle, most = speedups(made_up({12: 0.5, 4: 1.0, 8: 0.625}))
    assert least == (4, 1, False, 1.0, 1.0, 100, 100, 100, 25, 1000)
    assert middle == pytest.approx((8, 2, False, 0.625, 1.6, 80, 80, 80, 25, 625))
    assert (most.nodes, most.speedup, most.efficiency_percent) == pytest.approx((3, 2, 200 / 3))


def test_a_drifting_machine_and_a_hiccup_change_nothing():
    """The machine is 1 to 5 times as slow. The medians of the times alone, 3 and 2.5, would give 60 %."""
    _, two = speedups(made_up({1: [1, 2, 3, 4, 5], 2: [30, 1.25, 1.875, 2.5, 3.125]}))
    assert (two.efficiency_percent, two.step_seconds) == pytest.approx((80, 1.875))


def test_the_spread_is_that_of_the_middle_half_of_the_rounds():
    _, two = speedups(made_up({1: [1.0, 1.2, 1.4, 1.6, 2.0], 2: [1.0] * 5}))
    assert (two.efficiency_low, two.efficiency_percent, two.efficiency_high) == pytest.approx((60, 70, 80))


@pytest.mark.parametrize(
    ("seconds", "crowded", "ranks"),
    [
        ({1: 8, 2: 4.2, 4: 2.5, 8: 1.6}, (), 4),  # 95, 80 and 62 %
        ({1: 8, 2: 4.2, 4: 2.5, 8: 1.6}, (4, 8), 2),
        ({1: 8, 2: 7, 4: 2.5}, (), 4),  # past a dip
        ({1: 8, 4: 2, 5: 2.1}, (), 4),  # 5 are efficient enough, but slower
        ({1: 1.392, 2: 1}, (), 2),  # which is printed as 70 %
        ({1: 1.388, 2: 1}, (), 1),
        ({4: 8, 8: 9}, (4, 8), 4),
    ],
)
def test_the_count_to_ask_for(seconds, crowded, ranks):
    assert recommended(speedups(made_up(seconds, crowded))).ranks == ranks


def test_the_table_and_the_advice():
    text = words(made_up({1: 2.0, 4: 0.625, 8: 0.4}))
    assert "1 1 2 s 1.00 100 % 100 to 100 % 25 % 33.3 min 4 1 625 ms 3.20 80 % 80 to 80 % 25 % 10.4 min 8 2" in text
    assert "900 steps of shallow water and 100 steps of the balance model" in text and "against 1 rank." in text
    assert text.endswith(
        "Ask for 4 ranks on 1 node: that is the fastest whose efficiency is at least 70 %. The run's steps would then "
        "take about 10.4 min."
    )
    assert not [doubt for doubt in ("Not timed", "share cores", "This took", "Only") if doubt in text]


def test_what_limits_a_timing_is_said():
    assert "More ranks may pay" in words(made_up({1: 2, 2: 1}))
    assert "More ranks may pay" not in words(made_up({1: 2, 2: 1}, skipped={4: "too many."}))
    assert "Not timed on 1 or 2 ranks: no room." in words(made_up({4: 2, 8: 1}, skipped={2: "no room.", 1: "no room."}))
    assert "Ask for 8 ranks on 2 nodes, which is the only" in words(made_up({8: 1}, skipped={4: "no room."}))
    assert "none can be advised" in words(made_up({4: 2, 8: 1}, crowded=(4, 8)))
    slow = words(made_up({4: [20], 8: [10]}), seconds_taken=300)
    assert "This took 5.0 min" in slow and "limit of 2.0 min" in slow and "Only 1 round" in slow


def test_the_files_have_the_numbers(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, path, **_: path.touch())
    found = speedups(made_up({2: 2.0, 4: 1.25, 8: 1.0}, crowded=(8,)))
    ScalingFiles(Path("mine.csv"), overwrite=False, inputs=[]).write(found)
    rows = list(csv.DictReader(Path("mine.csv").read_text().splitlines()))
    columns = ("ranks", "shares_cores", "step_seconds", "efficiency_percent", "recommended")
    assert [",".join(row[name] for name in columns) for row in rows] == ["2,0,2,100,0", "4,0,1.25,80,1", "8,1,1,50,0"]

    curves = {line.get_label(): list(line.get_ydata()) for axes in draw_scaling(found).axes for line in axes.lines}
    assert curves["measured"] == [2, 1.25, 1] and curves["ideal"] == [2, 1, 0.5] and curves["ranks share cores"] == [1]
    assert curves["efficiency"] == [100, 80, 50] and curves["communication"] == [25, 25, 25]
