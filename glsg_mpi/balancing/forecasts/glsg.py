"""The GLSG model as a forecast, from a balance-side height or from any shallow-water flow."""

from ...errors import ComputationError
from ...models.flow import Start
from ...models.glsg import Glsg
from ...parameters.config import Balancing
from ...runtime.feedback import silent
from .. import check_method
from ..glsg import invert_transformation


class GlsgForecast(Glsg, name="glsg"):
    def begin(self, start: Start) -> None:
        if start.height is not None:
            self.set_height(start.height)
            return
        check_method("glsg", self.lam)
        try:
            q, _ = invert_transformation(start.flow, Balancing(lam=self.lam), silent)
        except ComputationError as error:
            raise ComputationError(
                f"no GLSG state with lam = {self.lam:g} was found for this start: {error}. "
                "Try a smoother start, another lam or balance_model, or model = sw."
            ) from None
        self.state[1] = start.flow.h
        self.set_pv(q)
