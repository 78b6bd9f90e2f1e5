"""Time means of a model's fields over each interval between outputs."""

from collections.abc import Iterable

from ..equations.flow import Flow, zeros_for
from ..equations.lending import taken_back
from ..models.attachment import Attachment
from ..models.balance import BalanceModel
from ..models.model import Model
from ..runtime.kernels import Array
from ..stepping import STAGE_WEIGHTS
from ..variables.run_file import RUN

_SPAN = "averaged_time"  # the name of the total that has the time since the last output


class Averages(Attachment):
    """Integrates the fields with these `names`, such as sw_h, on the steps of `model`.

    An integral is stepped from the four stages as the state is, and so is as accurate, even for a wave that turns far
    in a step. The integrals and their span go into each checkpoint, so a resumed run goes on with the same sums.
    """

    def __init__(self, model: Model, names: Iterable[str]) -> None:
        super().__init__()
        self._model = model
        self._integrals = {name: zeros_for(model.grid, RUN.subject_of(name).name) for name in names}
        self._shifts: dict[str, Array] | None = None  # the end of one step is the start of the next, so they serve both
        for name, integral in self._integrals.items():
            is_vector = integral.shape != model.grid.shape
            parts = {f"{name}_{part}": integral[part] for part in range(2)} if is_vector else {name: integral}
            self.fields.update({f"integral_of_{what}": field for what, field in parts.items()})
        self.totals = {_SPAN: 0.0}

    def _fields_of(self, flow: Flow) -> dict[str, Array]:
        """For each name, that field of the model's own `flow`."""
        flow = taken_back(flow)
        return {name: flow.modes_of(RUN.subject_of(name).name) for name in self._integrals}

    # T[a] − a
    def _shifts_now(self) -> dict[str, Array]:
        """What the transformed fields have besides the model's own. That is small and slow, and no stage has it."""
        model = self._model
        names = [name for name in self._integrals if RUN[name].side == "transformed"]
        if not names:
            return {}
        assert isinstance(model, BalanceModel)
        own = self._fields_of(model.flow())
        transformed = self._fields_of(model.transformed())
        return {name: transformed[name] - own[name] for name in names}

    def begin_step(self) -> None:
        if self._shifts is None:
            self._shifts = self._shifts_now()

    # ∫a dt += Δt (a₀ + 2a₁ + 2a₂ + a₃)/6
    def begin_stage(self, state: Array, stage: int) -> None:
        weight = self._model.dt * STAGE_WEIGHTS[stage]
        for name, field in self._fields_of(self._model.stage_flow(state)).items():
            self._integrals[name] += weight * field

    # ∫s dt += ½Δt (s(t) + s(t + Δt)), for the shifts s
    def end_step(self) -> None:
        assert self._shifts is not None
        dt = self._model.dt
        before = self._shifts
        self._shifts = self._shifts_now()
        for name, shift in self._shifts.items():
            self._integrals[name] += dt / 2 * (before[name] + shift)
        self.totals[_SPAN] += dt

    def take_means(self) -> dict[str, Array]:
        """The mean of each field since the last call, and then begin anew. Before any step, it is the field itself."""
        span = self.totals[_SPAN]
        if span == 0:
            fields = self._fields_of(self._model.flow())
            shifts = self._shifts_now()
            return {name: field + shifts.get(name, 0) for name, field in fields.items()}
        means = {name: integral / span for name, integral in self._integrals.items()}
        for integral in self._integrals.values():
            integral[:] = 0
        self.totals[_SPAN] = 0.0
        return means
