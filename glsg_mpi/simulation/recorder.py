"""Keeps a run's file up to date: its outputs, its checkpoint and its status."""

import math
import time
from collections.abc import Sequence
from typing import Any

from ..diagnostics import Measurement
from ..diagnostics.probes import Probes
from ..equations.flow_arrays import for_geometry
from ..errors import ComputationError
from ..models import origin_of
from ..parameters.config import Config
from ..runtime.feedback import warn
from ..runtime.parallel import on_root
from ..spectral.space import Space
from ..storage.results import Results
from ..storage.runs import runfile
from ..storage.runs.checkpoint import checkpoint_attrs, checkpoint_entries
from ..storage.runs.runfile import TrackedModel
from ..storage.safe.hdf5 import Entry
from ..storage.safe.safefile import SafeFile
from ..storage.versions import format_of_run
from ..variables.run_file import TIME_BOUNDS, fields_of_models, tracer_units_attr
from ..variables.variable import Variable
from . import benchmark, resources, room
from .own_code import OwnCode, OwnOutputs, names_of
from .provenance import Accounts, provenance

_FOR_ALL_WAVES_OR_NONE = "For the true errors in delta and gamma, keep them all with --scheme exponential."


class Recorder:
    """Writes one run to its `file`. Each of its writes is whole or not at all, and all its methods are collective."""

    def __init__(
        self,
        file: SafeFile,
        grid: Space,
        config: Config,
        models: dict[str, TrackedModel],
        own: OwnCode,
        earlier: Results | None,
    ) -> None:
        """`earlier` is what the file holds already, if the run is resumed."""
        self.grid = grid
        self.config = config
        self.models = models
        self.accounts = Accounts(grid, earlier.attrs if earlier else {})
        self._file = file
        self._earlier = earlier
        self._own_forcings = own.forcings
        self._own_outputs = OwnOutputs(own.diagnostics, grid, earlier)
        self._saved_at = time.monotonic()
        if earlier:
            self._outputs_stored = len(earlier.series["time"])
            self.last_output = float(earlier.series["time"][-1])
            self.interval = earlier.attrs["output_interval"]
        else:
            self._outputs_stored = 0
            self.last_output = 0.0
            self.interval = config.end / config.outputs
        if config.probes:
            self._place_probes(config.probes)
        file.usual_size = resources.checkpoint_size(config) + resources.output_size(config)
        self._own_fields_checked = 0
        self._check_room_for_own_fields()

    def _check_room_for_own_fields(self) -> None:
        """Refuse to go on if they will not fit on the disk. Only its first value tells that a diagnostic is a field."""
        count = self._own_outputs.field_count
        if count == self._own_fields_checked:
            return
        self._own_fields_checked = count
        comm = self.grid.comm
        path = self._file.path
        file_size = resources.run_disk(self.config, resources.Survey(own_fields=count))
        size_so_far = on_root(comm, lambda: path.stat().st_size) if self._outputs_stored else 0
        room.check_disk(2 * (file_size - size_so_far), path, comm, file_size)

    def _place_probes(self, probes: tuple[str, ...]) -> None:
        for side, tracked in self.models.items():
            if self._earlier:
                tracked.probes = Probes(self.grid, probes, stored=len(self._earlier.series[f"probe_{side}_time"]))
            else:
                tracked.probes = Probes(self.grid, probes)
                tracked.probes.record(tracked.model)

    @property
    def checkpoint_is_due(self) -> bool:
        """Whether `checkpoint_every` has passed on this rank's clock."""
        return time.monotonic() - self._saved_at > self.config.checkpoint_every

    def description(self) -> dict[str, Any]:
        """The attributes that say what was run, and with what."""
        config = self.config
        attrs = {
            **config.values(),
            **config.kept_controls(),
            "t_end": config.end,
            "tau_end": config.tau_end or config.tau(config.end),
            "output_interval": self.interval,
            "failure": "",
        }
        if config.stirring_generation or config.stirring is not None:
            attrs["stirring_generation"] = config.stirring_generation
        if config.form == "momentum":
            attrs["damping_rule"] = config.damping_rule
        if self._own_forcings:
            attrs["own_forcing"] = names_of(self._own_forcings)
        attrs.update(self._own_outputs.attributes())
        for tracked in self.models.values():
            attrs.update({tracer_units_attr(number): units for number, units in tracked.tracer_units.items()})
        attrs.update(provenance("run", self.grid.comm))
        for name in ("title", "history"):  # which a user may have edited
            if self._earlier and name in self._earlier.attrs:
                del attrs[name]
        if "balance" in self.models:
            attrs["balance_model_origin"] = origin_of(type(self.models["balance"].model))
        earlier_version = self._earlier.attrs["format_version"] if self._earlier else None
        attrs["format_version"] = format_of_run(attrs, earlier_version)
        return attrs

    def save_status(self, status: str, attrs: dict[str, Any] | None = None) -> None:
        """Store a new status, and leave the checkpoint as it is."""
        self._commit(status, [], attrs or {}, with_checkpoint=False)

    def save_checkpoint(self, status: str) -> None:
        """Store the models' states between two outputs."""
        self._commit(status, [], {}, with_checkpoint=True)

    def save_output(self, t: float, fixed_entries: Sequence[Entry] = (), attrs: dict[str, Any] | None = None) -> None:
        """Store an output and a checkpoint of the models, which are at the time `t`.

        The first output also brings the `fixed_entries`, such as the axes, and the `attrs` that describe the run.
        """
        config = self.config
        record = self._outputs_stored
        try:
            with self.accounts.output():
                output = benchmark.measure(self.models, config)
        except ComputationError as error:
            raise ComputationError(f"the output at t = {t:.6g} failed: {error}. Try a smaller dt_factor.") from error

        measurements = [each for each in output.measurements if self._stores(each.variable)]
        has_means = bool(fields_of_models(config.averages or (), config.model))
        means_since = self.last_output if has_means and self._stores(TIME_BOUNDS) else None
        entries = list(fixed_entries)
        entries += runfile.time_entries(record, t, config.tau(t), means_since)
        entries += [
            runfile.number_entry(record, for_geometry(each.variable, self.grid), each.value) for each in measurements
        ]
        entries += runfile.field_entries(record, output.flows, config.fields)
        for side, tracked in self.models.items():
            entries += runfile.take_mean_entries(record, tracked)
            if config.fields:
                entries += runfile.tracer_entries(record, side, tracked)
        is_last = t == config.end
        with self.accounts.output():
            flow = output.flows.get("sw") or output.flows["balance"]
            entries += self._own_outputs.entries(record, flow, t, is_last=is_last)
        self._check_room_for_own_fields()
        self._commit("complete" if is_last else "running", entries, attrs or {}, with_checkpoint=True)

        self._outputs_stored += 1
        self.last_output = t
        if config.scheme == "slow" and record == 1:
            self._warn_if_waves_survive(measurements)

    def _stores(self, variable: Variable) -> bool:
        """Whether the file has a place for this variable of ours."""
        if self._own_outputs.has_any_of(variable.name, *variable.dims):  # a user's program may have had the name first
            return False
        # A file of an earlier release goes on as it began, so that no variable of it has a gap.
        return not self._earlier or variable.name in self._earlier.names

    def _commit(self, status: str, outputs: list[Entry], attrs: dict[str, Any], *, with_checkpoint: bool) -> None:
        """Make one change to the file, which also brings the health records and the accounts up to date."""
        size = resources.checkpoint_size(self.config)
        if outputs:
            size += resources.output_size(self.config) + self._own_outputs.size
        entries = list(outputs)
        attrs = {**attrs, **self.accounts.attributes(), "status": status}
        for side, tracked in self.models.items():
            entries += runfile.take_health_entries(side, tracked)
            if with_checkpoint:
                entries += checkpoint_entries(side, tracked)
                attrs.update(checkpoint_attrs(side, tracked.model))
            if with_checkpoint and tracked.probes:  # only now, so that their records end where a resumed run goes on
                entries += runfile.take_probe_entries(side, tracked.probes)
        with self.accounts.output():
            self._file.commit(runfile.on_own_axes(self.grid, entries), attrs, size)
        self._saved_at = time.monotonic()

    def _warn_if_waves_survive(self, measurements: list[Measurement]) -> None:
        """The slow scheme is meant to damp all free waves, which a short step does not do."""
        values = {measurement.variable.name: measurement.value for measurement in measurements}
        cutoff = values.get("wave_cutoff", 0)
        if cutoff > 0:
            which = f"with k < {cutoff:g}" if cutoff < math.inf else "of every wavenumber"
            problem = f"the step of the slow scheme is so short that free waves {which} survive"
            warn(self.grid.comm, f"{self._file.path}: {problem}. {_FOR_ALL_WAVES_OR_NONE}")
