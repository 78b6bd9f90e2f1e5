"""Time means of a model's fields over each interval between outputs."""

from collections.abc import Iterable

from ..models.attachment import Attachment
from ..models.balance import BalanceModel
from ..models.model import Model
from ..runtime.kernels import Array
from ..variables.run_file import RUN

_SPAN = "averaged_time"  # the name of the total that has the time since the last output


class Averages(Attachment):
    """Integrates the fields with these `names`, such as sw_h, by the trapezoidal rule on the steps of `model`.

    The integrals and their span go into each checkpoint, so a run that is resumed goes on with the same sums.
    """

    def __init__(self, model: Model, names: Iterable[str]) -> None:
        super().__init__()
        self._model = model
        self._integrals = {name: model.grid.zeros() for name in names}
        self._latest: dict[str, Array] | None = None  # the end of one step is the start of the next, so it serves both
        self.fields = {f"integral_of_{name}": integral for name, integral in self._integrals.items()}
        self.totals = {_SPAN: 0.0}

    def _fields_now(self) -> dict[str, Array]:
        model = self._model
        own_flow = model.flow()
        fields = {}
        for name in self._integrals:
            flow = own_flow
            if RUN[name].side == "transformed":
                assert isinstance(model, BalanceModel)
                flow = model.transformed()
            fields[name] = flow.field(RUN.subject_of(name).name)
        return fields

    def begin_step(self) -> None:
        if self._latest is None:
            self._latest = self._fields_now()

    # ∫a dt += ½Δt (a(t) + a(t + Δt))
    def end_step(self) -> None:
        assert self._latest
        dt = self._model.dt
        before = self._latest
        self._latest = self._fields_now()
        for name, integral in self._integrals.items():
            integral += dt / 2 * (before[name] + self._latest[name])
        self.totals[_SPAN] += dt

    def take_means(self) -> dict[str, Array]:
        """The mean of each field since the last call, and then begin anew. Before any step, it is the field itself."""
        span = self.totals[_SPAN]
        if span == 0:
            return self._fields_now()
        means = {name: integral / span for name, integral in self._integrals.items()}
        for integral in self._integrals.values():
            integral[:] = 0
        self.totals[_SPAN] = 0.0
        return means
