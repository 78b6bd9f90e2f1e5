"""Summaries, and a report inline. tests/test_studies.py runs a real notebook, with its bars."""

import html
import pickle
import re
from pathlib import Path

import pytest
import south
from helpers import TINY, assert_ok, script, smooth_flow

import glsg_mpi

QUICK = {**TINY, "t_end": 0.1, "outputs": 1}


def test_flows_models_and_results_have_a_short_summary():
    model = glsg_mpi.make_model("sw", initial=south.dataset(), **south.PHYSICS, topography="input")
    swept = glsg_mpi.sweep("study", **QUICK, amplitude=[0.1, 0.2, 5])
    expected = [
        (smooth_flow(16), "Flow", "16 × 16 points"),
        (model, "Model", "H = 500 m, and mirrored"),
        (glsg_mpi.make_model("glsg", smooth_flow(16), lam=1), "Model", "glsg, with λ = 1"),
        (glsg_mpi.balance(smooth_flow(16)), "Balanced", "to a residual of"),
        (glsg_mpi.run("<b>.h5", **QUICK), "RunResult", "2, up to t = 0.1"),
        (swept, "SweepResult", "0.1, 0.2, 5"),
        (swept.members[0], "MemberResult", ", at τ = "),
        (glsg_mpi.converge("check", **{**QUICK, "n": [12, 16]}), "ConvergenceResult", "not converged"),
    ]
    for summarised, kind, fact in expected:
        text = repr(summarised)
        assert text.startswith(f"<glsg_mpi.{kind}>") and fact in text and len(text) < 700, text
        assert fact in summarised._repr_html_() and "<b>.h5" not in summarised._repr_html_()


def test_one_rank_alone_may_print_them():
    code = """
        import glsg_mpi
        model = glsg_mpi.make_model("sw", n=16, k0=2)
        flow = model.flow()
        if flow.grid.comm.rank == 0:
            print(model, flow)
        """
    assert_ok(done := script(code, ranks=2, shared=True))
    assert done.stdout.count("on 2 ranks") == 2


@pytest.mark.renders
def test_a_report_is_still_a_path_and_shows_inline_with_its_pictures():
    glsg_mpi.run('src="x".h5', **QUICK, model="sw", fields="none")
    page = glsg_mpi.report('src="x".h5', "report")
    assert page == Path("report/index.html") == pickle.loads(pickle.dumps(page)) and page.parent._repr_html_() is None
    inline = html.unescape(re.search('srcdoc="(.*?)"', page._repr_html_(), re.DOTALL)[1])
    assert inline.count('<img src="data:image/png;base64,iVBOR') == page.read_text("utf-8").count("<img") == 2
    assert "<a " not in inline and "src=&quot;x&quot;.h5" in inline
