"""The budgets of the momentum form, which have a viscosity and a sponge among their terms."""

import pytest

from glsg_mpi.analysis.trust import budget_closure
from glsg_mpi.reporting.runs.budgets import describe_budgets


def last_gains(figure):
    return {point.curve: point.value for point in figure.panels.points if point.panel.startswith("energy gained")}


def test_the_curves_add_up_to_the_change_of_the_energy(sponged, page, figures):
    describe_budgets(page, sponged)
    gains = last_gains(figures["budgets"])
    energy = sponged.series["sw_energy"]
    assert set(gains) == {"damping", "sponge", "residual"}
    assert sum(gains.values()) == pytest.approx(energy[-1] - energy[0])


def test_a_flow_with_no_potential_vorticity_has_only_the_budget_of_energy(dam_break, page, figures):
    describe_budgets(page, dam_break)
    gains = last_gains(figures["budgets"])
    closure = budget_closure(dam_break)
    assert closure.energy == pytest.approx(100 * abs(gains["residual"] / gains["viscosity"]))
    assert closure.enstrophy is None and figures["budgets"].panels.axes.shape == (2, 1)
