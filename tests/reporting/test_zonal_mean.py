"""The Hovmöller diagram of the zonal mean of u."""

from dataclasses import replace

import numpy as np
import pytest

from glsg_mpi.reporting.runs.zonal_mean import describe_zonal_mean
from glsg_mpi.storage.results import Results


def mesh_of(figures):
    """Its values, and the edges of its columns."""
    (mesh,) = figures["zonal-mean"].panels.axes[0, 0].collections
    return mesh.get_array(), np.asarray(mesh.get_coordinates())[0, :, 0]


def without(run, *names):
    return replace(run, fields=tuple(name for name in run.fields if name not in names))


@pytest.mark.parametrize(
    ("left_out", "name", "first", "hours"),
    [("", "sw_u", 0, [0, 0.75, 2.25, 3]), ("sw_u", "mean_sw_u", 1, [0, 1.5, 3])],
)
def test_of_the_outputs_or_else_of_the_time_means(southern, page, figures, left_out, name, first, hours):
    describe_zonal_mean(page, without(southern, left_out))
    values, edges = mesh_of(figures)
    np.testing.assert_allclose(values, southern.field(name)[first:].mean(axis=2).T, atol=1e-14)
    assert list(edges) == pytest.approx(hours)


def test_there_is_none_for_a_uniform_f_or_with_no_u(sponged, equator, page, figures, tmp_path):
    describe_zonal_mean(page, sponged)
    describe_zonal_mean(page, without(equator, "sw_u"))
    page.write()
    assert not figures
    assert (tmp_path / "index.html").read_text("utf-8").count("run it with --fields sw_u") == 1


@pytest.mark.parametrize(("outputs", "columns"), [(2, 2), (10_000, 400)])
def test_no_more_is_read_than_is_shown(equator, page, figures, monkeypatch, outputs, columns):
    stored = equator.as_stored
    f = stored.field("coriolis")
    read = []

    def made_up_field(_run, name, *index):
        if name == "coriolis":
            return f
        read.append(index[0])
        return np.full(f.shape, float(index[0]))

    monkeypatch.setattr(Results, "field", made_up_field)
    describe_zonal_mean(page, replace(stored, series={**stored.series, "time": np.arange(outputs)}))
    values, _ = mesh_of(figures)
    assert len(read) == columns and (values[0, 0], values[0, -1]) == (0, outputs - 1)
