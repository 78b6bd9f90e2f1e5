import pytest


@pytest.fixture
def maps(monkeypatch):
    """The first map that is drawn with each title and label, as its coordinates and its values."""
    # At the top this would start MPI in pytest's own process, whose workers could then start no mpirun.
    from glsg_mpi.reporting.drawing.maps import MapPanels

    drawn = {}
    draw_map = MapPanels.draw_map

    def noting(panels, row, column, values, *, title, bar_label, **options):
        drawn.setdefault((title, bar_label), (panels.coordinates, values))
        return draw_map(panels, row, column, values, title=title, bar_label=bar_label, **options)

    monkeypatch.setattr(MapPanels, "draw_map", noting)
    return drawn
