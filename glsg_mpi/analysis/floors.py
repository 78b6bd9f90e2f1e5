"""Balance models on the sphere as the floor of f falls."""

from collections.abc import Sequence
from functools import cached_property

from ..storage.results import Results
from .contests import NO_FLOOR, Tournament, contests_in
from .rotation import floor_of
from .studies import Study

TRUE_F = NO_FLOOR  # the floor of the planet's own f


class FloorStudy(Tournament):
    """Each of its contests has a floor."""

    @cached_property
    def floors(self) -> list[float]:
        """Those under which L1 has a lead to show, from the highest."""
        return sorted({contest.floor for contest in self.contests if contest.lead()}, reverse=True)


def _floor_of(run: Results) -> float | None:
    """It is None if the run's f has no floor, and is not a planet's own either."""
    return TRUE_F if run.is_on_sphere and not run.config.coriolis else floor_of(run)


def find_floor_study(studies: Sequence[Study]) -> FloorStudy | None:
    """There is one if L1 and another λ have run to the end beside shallow water, under two or more floors."""
    found = FloorStudy(contests_in(studies, _floor_of), failed=sum(len(study.failed) for study in studies))
    return found if len(found.floors) > 1 else None
