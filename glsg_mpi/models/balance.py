"""The base of every balance model: advect q with the flow that q implies."""

from collections.abc import Iterator
from typing import Any, ClassVar

from ..equations.flow import Flow
from ..errors import ComputationError
from ..parameters.config import Config
from ..runtime.kernels import Array
from .initial import Start
from .model import Model


class BalanceModel(Model):
    """Subclass it with `name="..."` and define `invert`. The name is then a value of `balance_model`."""

    label = "the balance model"
    uses_lam = True  # as far as is known
    registry: ClassVar[dict[str, type["BalanceModel"]]] = {}  # users' classes
    built_in: ClassVar[dict[str, type["BalanceModel"]]] = {}

    def __init_subclass__(cls, name: str | None = None, built_in: bool = False, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if name:
            (BalanceModel.built_in if built_in else BalanceModel.registry)[Config.parse("balance_model", name)] = cls

    def invert(self, q: Array) -> tuple[Array, Array]:
        """The height and the velocity that belong to `q`."""
        raise NotImplementedError

    def begin(self, start: Start) -> None:
        """Take the first state."""
        if start.q is None:
            self.state[0] = start.flow.q
        else:
            self.settle(start.q)

    # q ← q + mean h − mean(qh): shallow water has both means 1, and a model imposes only one of them
    def settle(self, q: Array) -> None:
        """Take `q`, plus the constant with which shallow water can start from the same flow."""
        grid = self.grid
        for _ in range(30):
            self.state[0] = q
            self.restore(self.state, 0.0, 0)
            h = self.flow().h
            if abs(shift := grid.mean(h) - grid.inner(q, h)) < self.config.tolerance:
                return
            q = grid.plus(q, shift)
        raise ComputationError("no constant added to q gives a layer of mean depth 1")

    def transformed(self) -> Flow:
        """The state now, in shallow-water variables."""
        return self.flow()

    def terms(self) -> Iterator[tuple[str, str, Array]]:
        """The name, description and field of further terms whose spectra a run should store."""
        return iter(())

    def diagnose(self, state: Array, out: Array, stage: int) -> tuple[Array, Array]:
        """`invert`, for a model that keeps more than q in its state, or wants to know the stage."""
        return self.invert(state[0])

    def tendency(self, state: Array, out: Array, stage: int) -> None:
        fields = self._fields
        fields[3], fields[:2] = self.diagnose(state, out, stage)
        if stage == 0:
            fields[2] = self.grid.curl(fields[:2])
        self.advect(state[0], fields[:4] if stage else fields, out[:1], stage)  # only the step rule needs ζ and h
