"""The loop of a run: step each model to the next output, store that, and go on to the end or to a stop."""

import math

from ..errors import ComputationError
from ..runtime.feedback import Progress, Stop
from ..runtime.parallel import any_rank, errors_on_all_ranks
from ..storage.runs.checkpoint import ROUNDING
from ..storage.runs.runfile import HealthRecord, TrackedModel
from .benchmark import share_damping
from .recorder import Recorder


def run_to_the_end(recorder: Recorder, stop: Stop, progress: Progress) -> None:
    """Carry the run on from its last output, until it is complete or `stop()` is true on any rank."""
    end = recorder.config.end
    try:
        while recorder.last_output < end:
            target = _next_output_time(recorder)
            if not _advance(recorder, target, stop, progress):
                return
            share_damping({side: tracked.model for side, tracked in recorder.models.items()})
            recorder.save_output(target)
            if target < end and any_rank(recorder.grid.comm, stop):
                recorder.save_status("stopped")
                return
    except ComputationError as error:
        recorder.save_status("failed", {"failure": str(error)})
        raise


def _next_output_time(recorder: Recorder) -> float:
    """The next whole multiple of the interval, or the end if that comes first."""
    interval = recorder.interval
    end = recorder.config.end
    t = (math.floor(recorder.last_output / interval + ROUNDING) + 1) * interval
    return t if t < end - ROUNDING * interval else end


def _advance(recorder: Recorder, target: float, stop: Stop, progress: Progress) -> bool:
    """Bring the models to the time `target`, one after the other. Returns False if they were stopped before it."""
    config = recorder.config
    models = {side: tracked.model for side, tracked in recorder.models.items()}
    steps_left = {side: model.steps_until(config.end) for side, model in models.items()}

    def overall_time() -> float:
        """The mean of the models' times, each weighed by its number of steps."""
        weighed = sum(steps_left[side] * max(model.t, recorder.last_output) for side, model in models.items())
        return weighed / sum(steps_left.values())

    for side, tracked in recorder.models.items():
        while tracked.model.t < target:
            _step(recorder, side, tracked, target)
            t = overall_time()
            with errors_on_all_ranks(recorder.grid.comm):
                progress(f"tau = {config.tau(t):.3f}" if config.has_slow_time else f"t = {t:.4g}", t / config.end)
                own_wishes = [stop(), recorder.checkpoint_is_due]
            must_stop, must_save = recorder.grid.maxima(own_wishes)

            if all(model.t >= target for model in models.values()):
                break  # the output that follows has a checkpoint too
            if must_stop:
                recorder.save_checkpoint("stopped")
                return False
            if must_save:
                recorder.save_checkpoint("running")
    return True


def _step(recorder: Recorder, side: str, tracked: TrackedModel, target: float) -> None:
    """Take one step of one model toward `target`, and note its probes and its health."""
    model = tracked.model
    iterations_before = model.iterations()
    with recorder.accounts.stepping(side, model):
        model.step(target)
    if tracked.probes:
        tracked.probes.record(model)
    monitor_every = recorder.config.monitor_every
    if monitor_every and model.steps % monitor_every == 0:
        record = HealthRecord(
            time=model.t,
            dt=model.dt,
            cfl=model.extremes.speed * model.dt / model.grid.spacing,
            min_h=model.extremes.least_h,
            iterations=float(model.iterations() - iterations_before),
        )
        tracked.health.append(record)
