"""What analysis/ makes of runs whose numbers are made up, so that the right answer is known."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from glsg_mpi.analysis.best_lam import Comparison, find_best_lam
from glsg_mpi.analysis.claims import Verdict, judge_claims
from glsg_mpi.analysis.methods import MethodAcrossEps, rank_by_imbalance
from glsg_mpi.analysis.orders import ErrorsAlongEps, limit_study_for, shows_the_limit, slope_in_eps
from glsg_mpi.analysis.rivals import Rival, groups_of_rivals, rank
from glsg_mpi.analysis.strengths import find_ladders
from glsg_mpi.analysis.studies import Case, Member, Study, group_into_studies
from glsg_mpi.analysis.trust import GRID, SCHEME, Closure, budget_closure, numerical_causes, unreliable_errors
from glsg_mpi.ensemble.lost_waves import large_scale_wave_survival
from glsg_mpi.reporting.sweeps.claims import claims_table
from glsg_mpi.reporting.sweeps.section import _is_like_the_paper
from glsg_mpi.storage.results import Results
from glsg_mpi.storage.sweeps.manifest import differing_settings
from glsg_mpi.variables.flow import DELTA
from glsg_mpi.variables.run_file import BUDGET_TERMS

EPS_VALUES = (2**-5, 2**-4, 2**-3)
SHELLS = 6


def made_up_run(eps=0.125, lam=0.5, seed=1, error=1.0, **more_series):
    """A run with outputs at τ = 0, 0.1 and 1, whose errors all have one size."""
    series = {"time": np.arange(3.0), "tau": np.array([0, 0.1, 1]), "k": np.arange(SHELLS)}
    for name in ("error_q", "error_delta", "error_gamma", "max_error_delta", "max_error_gamma"):
        series[name] = np.full(3, error)
    series.update(more_series)
    attrs = {"eps": eps, "lam": lam, "seed": seed, "k0": 2, "restart_sw_time": 2.0}
    return Results(Path(f"{eps}-{lam}-{seed}.h5"), attrs, series, {name: {} for name in series}, fields=())


def power_in_shell(shell, power=1.0):
    spectra = np.zeros((3, SHELLS))
    spectra[:, shell] = power
    return spectra


def judgement_of(words, runs):
    (judgement,) = (each for each in judge_claims(Study({}, runs, [])) if words in each.claim.statement)
    return judgement


def test_members_that_differ_only_in_eps_lam_and_seed_make_one_study():
    members = [
        Member({"eps": 0.25, "lam": 0, "seed": 2, "n": 16}, made_up_run(0.25, 0, seed=2)),
        Member({"eps": 0.25, "lam": 0, "seed": 1, "n": 32}, made_up_run(0.25, 0)),
        Member({"eps": 0.125, "lam": 1, "seed": 1, "n": 16}, made_up_run(0.125, 1)),
        Member({"eps": 0.125, "lam": 80, "seed": 1, "n": 16}, run=None),
    ]
    coarse, fine = group_into_studies(members)
    assert [run.attrs["seed"] for run in coarse.runs] == [1, 2]
    assert coarse.failed == [Case(0.125, 80)]
    assert differing_settings([coarse.settings, fine.settings]) == ["n"]


def test_the_grid_decides_an_error_that_lies_in_the_finest_shells():
    fine = made_up_run(spectrum_error_delta=power_in_shell(SHELLS - 1))
    assert numerical_causes(fine, "error_delta", 2) == {GRID}
    assert numerical_causes(fine, "max_error_delta", 2) == {GRID}
    assert not numerical_causes(fine, "error_delta", 0)
    assert not numerical_causes(fine, "spectrum_error_delta", 2)

    coarse = made_up_run(seed=2, spectrum_error_delta=power_in_shell(1))
    (doubt,) = unreliable_errors([coarse, fine])
    assert doubt.cause == GRID and doubt.subjects == [DELTA]
    assert [run.path for run in doubt.runs] == [fine.path]


@pytest.mark.parametrize(("lost_power", "causes"), [(0.5, set()), (0.6, {SCHEME})])
def test_the_scheme_decides_an_error_that_the_lost_waves_would_raise_by_a_quarter(lost_power, causes):
    peak_power = power_in_shell(1, 2 * lost_power)[0]
    run = made_up_run(restart_sw_wave_power=peak_power, restart_sw_wave_log_left=np.full(SHELLS, -50.0))
    assert numerical_causes(run, "error_delta", 2) == causes
    assert not numerical_causes(run, "error_q", 2)


@pytest.mark.parametrize(("lost_power", "causes"), [(0.55, set()), (0.575, {SCHEME})])
def test_a_lost_wave_counts_in_gamma_by_its_frequency_and_by_what_is_lost_so_far(lost_power, causes):
    # Shell 4 has K = 4/k0 = 2, so γ²/δ² = 1 + εK² = 1.5.
    # At output 1, half of the amplitude is left, so ¾ of the power is lost. The limit is 1.25² − 1 = 0.5625.
    peak_power = power_in_shell(4, 2 * lost_power / (1.5 * 0.75))[0]
    run = made_up_run(restart_sw_wave_power=peak_power, restart_sw_wave_log_left=np.full(SHELLS, math.log(1 / 4)))
    assert numerical_causes(run, "error_gamma", 1) == causes


@pytest.mark.parametrize(("n", "share", "causes"), [(29, 0.1, {GRID}), (30, 0.041, set()), (30, 0.039, {GRID})])
def test_an_error_in_the_finest_shells_spoils_large_scales_that_lie_near_or_are_tiny(n, share, causes):
    run = made_up_run(x=np.arange(n), spectrum_error_q=power_in_shell(5), large_scale_error_q=np.full(3, share))
    assert numerical_causes(run, "error_q", 2) == {GRID}
    assert numerical_causes(run, "large_scale_error_q", 2) == causes


@pytest.mark.parametrize(("damped", "causes"), [(0.019, set()), (0.021, {GRID})])
def test_a_grid_whose_hyperviscosity_eats_the_flow_is_too_coarse_for_every_error(damped, causes):
    """All of q is in the shell n/4, where ν = Cε/64. The last output is at t = 2."""
    run = made_up_run(x=np.arange(16), spectrum_sw_q=power_in_shell(4), spectrum_error_q=power_in_shell(1))
    run.attrs["hyperviscosity"] = -math.log(1 - damped) / (2 * 2) * 64 / 0.125
    assert numerical_causes(run, "error_q", 2) == causes


def test_lost_waves_count_against_the_large_scales_only_if_they_were_large():
    for shell, causes in {4: {SCHEME}, 5: set()}.items():
        account = {
            "restart_sw_wave_power": power_in_shell(shell, 9)[0],
            "restart_sw_wave_log_left": np.full(SHELLS, -50),
        }
        run = made_up_run(x=np.arange(30), large_scale_error_delta=np.ones(3), **account)
        assert numerical_causes(run, "large_scale_error_delta", 2) == causes


def test_the_waves_of_the_large_scales_are_counted_apart():
    """With k0 = 2 the large scales end at the shell 4. Its waves have been halved, and those of the next are gone."""
    power = np.array([0, 3.0, 0, 0, 1, 50])
    run = made_up_run(restart_sw_wave_power=power, restart_sw_wave_log_left=np.log([1, 1, 1, 1, 0.5, 1e-9]))
    assert large_scale_wave_survival(run) == pytest.approx(math.sqrt((3 + 1 / 4) / 4))


def test_a_slope_needs_three_neighbouring_points_that_can_be_trusted():
    eps = 2.0 ** np.arange(-5, 0)
    fit = slope_in_eps(eps, eps**2 * [9, 0.01, 1, 1, 1], [set(), {GRID}, set(), set(), set()])
    assert fit.slope == pytest.approx(2) and fit.is_partial
    assert (fit.least_eps, fit.greatest_eps) == (2**-3, 2**-1)
    assert slope_in_eps(eps, eps**2, [set(), set(), {GRID}, set(), set()]) is None


def test_the_best_lam_is_set_against_the_papers_values_and_not_a_near_neighbour():
    errors = {0: 8.0, 0.4: 1.5, 0.5: 1.0, 1: 4.0}
    runs = [made_up_run(eps, lam, error=error) for eps in (0.25, 0.125) for lam, error in errors.items()]
    best = find_best_lam(Study({}, runs, []), "error_q")
    assert best.lam == 0.5 and [comparison.least_lead for comparison in best.won] == [4, 4]
    assert best.typical == Comparison(0.125, winner=0.5, leads={0: 8, 1: 4}, is_doubtful=False)
    assert find_best_lam(Study({}, runs[:1], []), "error_q") is None


def test_rivals_are_ranked_only_under_the_same_conditions():
    def study(model, order, n=16):
        return Study({"balance_model": model, "n": n}, [made_up_run(eps, error=eps**order) for eps in EPS_VALUES], [])

    (rivals,) = groups_of_rivals([study("first", 1), study("third", 3), study("alone", 2, n=32)])
    ranking = rank(rivals)
    assert ranking.eps == 2**-3
    assert [rival.study.settings["balance_model"] for rival in ranking.rivals] == ["third", "first"]
    assert [rival.order_in_eps("error_q") for rival in ranking.rivals] == pytest.approx([3, 1])


def test_a_model_breaks_down_where_it_first_fails_or_misses_half_of_the_change():
    def study(froude, errors, failed=()):
        runs = [made_up_run(lam=lam, error=error, sw_q_change=np.full(3, 10.0)) for lam, error in errors.items()]
        settings = {"balance_model": "glsg", "model": "both", "outputs": 2, "froude": froude}
        return Study(settings, runs, [Case(0.125, lam) for lam in failed])

    weak, strong = study(0.1, {0: 4, 0.5: 1, 1: 3}), study(0.2, {0.5: 4, 1: 6}, failed=[0])
    (ladder,) = find_ladders([strong, study(0.3, {}, failed=[0, 0.5, 1]), weak])
    assert [(trial.case.lam, trial.froude) for trial in ladder.breakdowns()] == [(0, 0.2), (1, 0.2)]
    assert list(ladder.leads_of_l1()) == pytest.approx([3, 1.5]) and ladder.lost_flows == [0.3]
    assert not find_ladders([weak])


def test_an_error_that_is_not_reliable_is_not_ranked():
    def study(model, error, doubtful_at=()):
        spectra = {eps: power_in_shell(SHELLS - 1 if eps in doubtful_at else 1, error**2) for eps in EPS_VALUES}
        runs = [made_up_run(eps, error=error, spectrum_error_q=spectra[eps]) for eps in EPS_VALUES]
        return Study({"balance_model": model}, runs, [])

    studies = [study("poor", 3), study("too good", 1, EPS_VALUES), study("fair", 2, doubtful_at=[2**-3])]
    (rivals,) = groups_of_rivals(studies)
    ranking = rank(rivals)
    assert ranking.eps == 2**-4
    assert [rival.study.settings["balance_model"] for rival in ranking.rivals] == ["fair", "poor"]
    assert [rival.study.settings["balance_model"] for rival in ranking.unranked] == ["too good"]


def test_a_rivals_share_of_waves_is_of_the_squares_and_its_cost_a_mean_over_the_seeds():
    runs = [made_up_run(seed=seed, waves_delta=np.full(3, 3.0), drift_delta=np.full(3, 4.0)) for seed in (1, 2)]
    runs[0].attrs["seconds_balance"] = 10
    runs[1].attrs["seconds_balance"] = 20
    rival = Rival(Study({}, runs, []), lam=0.5)
    assert rival.percent_of_waves(0.125) == pytest.approx(36)
    assert rival.seconds(0.125) == 15


def test_a_claim_is_judged_by_the_median_of_the_seeds():
    orders = {1: 1.9, 2: 2.1, 3: 5}
    runs = [made_up_run(eps, seed=seed, error=eps**order) for eps in EPS_VALUES for seed, order in orders.items()]
    judgement = judgement_of("γ falls as ε² for λ = ½, at τ = 1.", runs)
    assert judgement.verdict is Verdict.AGREES and judgement.median == pytest.approx(2.1)
    assert judgement_of("γ falls as ε² for λ = 0, at τ = 1.", runs).verdict is Verdict.UNTESTED


def test_a_claim_is_not_judged_by_errors_that_the_grid_decides():
    runs = [made_up_run(eps, spectrum_error_gamma=power_in_shell(SHELLS - 1)) for eps in EPS_VALUES]
    judgement = judgement_of("γ falls as ε² for λ = ½, at τ = 1.", runs)
    assert judgement.verdict is Verdict.NOT_JUDGED and judgement.causes == {GRID}


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [
        ({0.4: 2.0, 0.5: 1.0, 0.6: 3.0}, Verdict.AGREES),
        ({0.4: 0.5, 0.5: 1.0, 0.6: 3.0}, Verdict.DIFFERS),
        ({0.3: 2.0, 0.5: 1.0, 0.6: 3.0}, Verdict.UNTESTED),
        ({0.4: 0.0, 0.5: 0.0, 0.6: 0.0}, Verdict.UNTESTED),
    ],
)
def test_a_dip_needs_a_larger_error_close_by_on_either_side(errors, verdict):
    runs = [made_up_run(lam=lam, error=error) for lam, error in errors.items()]
    assert judgement_of("q has a dip at λ = ½", runs).verdict is verdict


def test_a_budget_closes_to_a_share_of_its_largest_term():
    def run_with(gain):
        series = {}
        for invariant, residual in {"energy": 0.02, "enstrophy": -0.5}.items():
            series.update({f"budget_{invariant}_{term}": np.array([0, gain, 0]) for term in BUDGET_TERMS})
            series[f"budget_{invariant}_residual"] = np.array([0, math.pi, residual])
        return made_up_run(**series)

    closure = budget_closure(run_with(-4.0))
    assert closure == Closure(energy=0.5, enstrophy=12.5) and closure.is_poor
    assert budget_closure(run_with(0.0)) is None


def test_a_method_that_failed_does_not_upset_the_ranking_of_the_others():
    methods = []
    for label, imbalance in {"worst": 3.0, "failed": math.nan, "best": 1.0}.items():
        methods.append(MethodAcrossEps(label))
        methods[-1].by_eps[0.125] = [SimpleNamespace(value={"imbalance": imbalance}.get)]
    assert [method.label for method in rank_by_imbalance(methods, 0.125)] == ["best", "worst"]


def study_at_fixed_t(error_of, doubtful=(), **settings):
    runs = []
    for eps in 2.0 ** np.arange(-9, -1):
        spectrum = power_in_shell(SHELLS - 1 if eps in doubtful else 1, error_of(eps) ** 2)
        runs.append(made_up_run(eps, error=error_of(eps), spectrum_error_delta=spectrum, x=np.arange(16)))
    return Study({"t_end": 1.0, **settings}, runs, [])


def bent_power_law(eps):
    """Of the order 1 in the paper's range, and 2 below it."""
    return eps * min(eps, 2**-5)


def test_the_orders_in_the_papers_range_and_below_it():
    errors = ErrorsAlongEps.of(study_at_fixed_t(bent_power_law), "error_delta", lam=0.5)
    between, orders, _causes = errors.local_orders()
    assert np.log2(between) == pytest.approx(np.arange(-8.5, -2)) and orders == pytest.approx([2, 2, 2, 2, 1, 1, 1])
    assert errors.order_in_papers_range().slope == pytest.approx(1)
    below = errors.order_below_papers_range()
    assert below.slope == pytest.approx(2) and (below.least_eps, below.greatest_eps) == (2**-9, 2**-7)


def test_a_floor_is_left_out_of_the_order_below_the_papers_range():
    def floored(doubtful):
        study = study_at_fixed_t(lambda eps: max(eps, max(doubtful)) ** 2, doubtful)
        return ErrorsAlongEps.of(study, "error_delta", lam=0.5)

    errors = floored([2**-9, 2**-8])
    assert errors.local_orders()[2] == [{GRID}, {GRID}, *[set()] * 5]
    assert errors.order_below_papers_range().slope == pytest.approx(2)
    assert floored([2**-9, 2**-8, 2**-7]).order_below_papers_range() is None


def test_an_order_that_holds_only_below_the_papers_range():
    study = Study({"tau_end": 1.0, "n": 8}, [made_up_run(eps, error=eps) for eps in EPS_VALUES], [])
    of_another_flow = study_at_fixed_t(bent_power_law, amplitude=0.1)
    assert limit_study_for(study, [study, of_another_flow]) is None
    for error_of, verdict in [(bent_power_law, Verdict.AGREES_AT_SMALLER_EPS), (lambda eps: eps, Verdict.DIFFERS)]:
        limit_study = limit_study_for(study, [study_at_fixed_t(error_of, n=16)])
        (judgement,) = (
            each
            for each in judge_claims(study, limit_study)
            if "δ falls as ε² for λ = ½, at τ = 1." in each.claim.statement
        )
        assert judgement.verdict is verdict
    remark = claims_table([judgement], study.runs[0], "t = 1").rows[0][-1]
    assert (
        "the order is 1.00" in remark and "ε = 2⁻⁹ to 2⁻⁷, the order is 1.00" in remark and "fixed time t = 1" in remark
    )


@pytest.mark.parametrize(("physics", "applies"), [({}, True), ({"froude": 0.05}, False), ({"beta": 0.01}, False)])
def test_the_papers_claims_are_only_for_its_own_scaling(physics, applies):
    runs = [made_up_run(eps) for eps in (2**-7, 2**-6, 2**-5)]
    for run in runs:
        run.attrs.update(physics)
    study = Study({"t_end": 2.0, **physics}, runs, [])
    assert _is_like_the_paper(study) == shows_the_limit(study) == applies
