"""Balances the records of a periodic box, each on all the ranks."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...balancing import apply_method, check_flow, most_bytes_a_point
from ...diagnostics import Measurement
from ...diagnostics.spectra import spectrum
from ...equations.flow import Flow, flow_under, in_whole_depths
from ...equations.terrain import Terrain
from ...errors import ComputationError, InputError
from ...intake.domains.domain import Domain
from ...intake.domains.layered_snapshot import snapshot_of
from ...intake.domains.periodic_box import PeriodicBox
from ...intake.domains.plausibility import warn_of_doubts
from ...intake.domains.snapshot import Snapshot
from ...intake.unused import warn_of_unused
from ...intake.user_data import UserData
from ...parameters.balancing import FileBalancing
from ...runtime.callbacks import on_all_ranks
from ...runtime.feedback import Progress, notice, warn
from ...runtime.kernels import Array
from ...simulation.fixed_fields import FixedFields
from ...simulation.layered_data import for_reading, is_box_in_si, with_depths_at_rest, without_si_layers
from ...simulation.parameter_units import scaled
from ...simulation.room import check_memory
from ...spectral.factory import in_layers, layers_of, make_space
from ...spectral.layers import Layers
from ...spectral.space import Space
from ...variables.balance_file import BALANCE, BALANCED, GEOSTROPHIC
from ...variables.flow import VELOCITY, H, U, V
from ...variables.frame import frame_attrs
from ..answer import (
    Answer,
    Effort,
    Fields,
    Split,
    converged,
    correction_to_geostrophy,
    imbalance_of,
    imbalanced_part,
    usual_measurements,
)
from ..job import Job, report_share


@dataclass(frozen=True)
class _Setting:
    """What all the records share."""

    full: Space  # with all the modes of the data
    dealiased: Space  # with those up to n/3, on which the methods work
    terrain: Terrain | None  # on `dealiased`
    b: Array | None  # the ground, on one layer of `full`

    def in_layers(self, layers: Layers) -> "_Setting":
        """That of one record, if it has layers. Their depths at rest are its own means."""
        if not layers.are_given:
            return self
        dealiased = in_layers(self.dealiased, layers)
        terrain = self.terrain.resampled(dealiased) if self.terrain else None
        return _Setting(in_layers(self.full, layers), dealiased, terrain, self.b)


class PeriodicJob(Job[Domain]):
    """The job for data that is periodic in x and in y."""

    fields_an_answer = 6

    def __init__(self, data: UserData, options: FileBalancing, *, numerics_was_given: bool) -> None:
        if options.f and options.eps and options.k0:
            raise InputError(
                "in physical units eps and k0 only choose the units that are used inside, and each fixes the other; "
                "give one at most."
            )
        if options.f:
            options.check_ramp_in_physical_units()
        options.check_one_f()
        self._box = PeriodicBox(data, for_reading(options, in_si=is_box_in_si(data, options)), options.aspect)
        warn_of_unused(data, options)
        check_memory(most_bytes_a_point(options) * options.maps_a_field * math.prod(self._box.n), data.comm)
        super().__init__(self._box, replace(options, aspect=self._box.aspect, c_grid=self._box.faces))
        self._numerics_was_given = numerics_was_given
        self._units_attrs: dict[str, float] = {}  # of the first record

    def _settings(self) -> dict[str, Any]:
        return {**self.options.recorded(), **self._units_attrs}

    def _answers(self, progress: Progress) -> Iterator[Answer]:
        records = self._box.data.records
        progress = on_all_ranks(progress, self._box.comm)
        of_one_layer = None
        for place, record in enumerate(records):
            snapshot = snapshot_of(self._box, record, self.options.eps, self.options.k0)
            of_one_layer = of_one_layer or self._set_up(snapshot)
            setting = of_one_layer.in_layers(layers_of(self._with_depths_of(snapshot)))
            if self.options.layer_count and not self.stratification:
                self._note_stratification(
                    setting.dealiased, snapshot.units.eps, setting.terrain, snapshot.frame.to_user
                )
            balancer = _RecordBalancer(snapshot, setting, self.options)
            for method in self.options.method:
                yield balancer.answer(method, partial(report_share, progress, method, "record", place, len(records)))

    def _with_depths_of(self, snapshot: Snapshot) -> FileBalancing:
        return with_depths_at_rest(self.options, snapshot.units.depths_at_rest, in_si=self._box.is_physical)

    def _set_up(self, first: Snapshot) -> _Setting:
        """Make the grids and the terrain. The `first` record fixes k0 for all."""
        box = self._box
        k0 = first.units.k0
        frame = self.carried_over.frame or first.frame
        self.options = scaled(replace(self._with_depths_of(first), k0=k0), frame, box.comm)
        if not frame.has_scales:
            self.options = without_si_layers(self.options)
        if self.options.beta:
            self.options = replace(self.options, sponge=self.options.rim_share)
        self._units_attrs = {"eps": first.units.eps, **frame_attrs(first.frame)}

        full = box.full_grid(k0)
        dealiased = make_space(full.geometry, box.comm, transforms=full.transforms)
        fixed = FixedFields(self.options, dealiased, frame, box.data.source.origin, flow_is_upright=box.is_upright)
        ground = fixed.ground()
        terrain = fixed.terrain(ground)
        fixed.warn_if_ground_is_new(ground, box.data.source)
        b = ground(full) if ground else None

        if b is not None:
            self.terrain_fields[BALANCE["topography"]] = first.frame.field_out(BALANCE["topography"], b, full)
        if terrain and "coriolis" in terrain.given:
            self.terrain_fields[BALANCE["coriolis"]] = first.frame.field_out(BALANCE["coriolis"], terrain.f, dealiased)
        self._advise_on_numerics()
        return _Setting(full, dealiased, terrain, b)

    def _advise_on_numerics(self) -> None:
        box = self._box
        is_spectral = self.options.numerics == "spectral"
        if box.faces and is_spectral and not (self._numerics_was_given or self.options.layer_count):
            advice = "add --numerics c-grid: otherwise its truncation error counts as waves"
            notice(box.comm, f"If a C-grid model made this, {advice}.")
        if not box.faces and not is_spectral and box.data.has_velocity:
            warn(
                box.comm,
                f"numerics = c-grid is for velocities on their faces, and those of {box.data.name} are not. Leave out "
                "--numerics, or say where they lie with --c-grid.",
            )


class _RecordBalancer:
    """Balances one record by any method. Its stacks of fields are (surface, u, v), on the full grid."""

    def __init__(self, snapshot: Snapshot, setting: _Setting, options: FileBalancing) -> None:
        full = setting.full
        if setting.b is not None:
            snapshot = snapshot.over(full, setting.b)
        self._snapshot = snapshot
        self._full = full
        self._options = options
        self._has_velocity = snapshot.box.data.has_velocity

        self._given = snapshot.to_model(full)
        kept = setting.dealiased.resample_each(self._given, full)
        warn_of_doubts(snapshot, full, self._given, setting.dealiased, kept, fate="is split by geostrophic balance")
        if not self._has_velocity:  # a height alone is given its geostrophic flow
            self._given = self._geostrophic_anomaly(np.concatenate([self._given, full.zeros(2)]), keep="h")
            self._given[0] = full.plus(self._given[0], 1)
            kept = setting.dealiased.resample_each(self._given, full)
        self._flow = flow_under(kept, setting.dealiased, snapshot.units.eps, setting.terrain)
        check_flow(self._flow, options.method)

        # Modes past n/3 cannot enter dealiased products. Left out, all of them would count as imbalance.
        fine_modes = self._given - full.resample_each(kept, setting.dealiased)
        keep = None if options.keep == "q" else options.keep
        self._balanced_fine_modes = self._geostrophic_anomaly(fine_modes, keep)

    def _geostrophic_anomaly(self, fields: Array, keep: str | None) -> Array:
        """The geostrophic part of a stack of fields, without the mean height."""
        flow = Flow(self._full, self._snapshot.units.eps, h=fields[0], u=fields[1:])
        geostrophic = apply_method(flow, "geostrophic", replace(self._options, keep=keep)).flow
        return np.stack([self._full.without_mean(geostrophic.h), *geostrophic.u])

    def answer(self, method: str, progress: Progress) -> Answer:
        """Balance the record. If the method fails, the outcome says why, and its fields are NaN."""
        snapshot = self._snapshot
        comm = self._full.comm
        layers = self._full.layers
        began = time.perf_counter()
        try:
            result = apply_method(self._flow, method, self._options, progress)
        except ComputationError as error:
            balanced = self._given * np.nan
            fields = self._to_user(balanced)
            outcome = Split(method, snapshot.record, failure=str(error))
        else:
            coarse_modes = np.stack([result.flow.surface, *result.flow.u])
            balanced = self._balanced_fine_modes + self._full.resample_each(coarse_modes, result.flow.grid)
            fields = self._to_user(balanced)
            own_effort = Effort(result.iterations, result.residual, time.perf_counter() - began, result.advice)
            imbalance = imbalance_of(snapshot.rows, fields, snapshot.frame, comm, layers)
            outcome = converged(method, snapshot.record, imbalance, Effort.worst_of(comm.allgather(own_effort)))

        measurements = usual_measurements(outcome, layers)
        if not self._has_velocity:
            outcome = replace(outcome, correction=correction_to_geostrophy(fields, snapshot.frame, comm, layers))
            measurements.append(Measurement(BALANCE["correction"], outcome.correction))
        measurements += self._spectra("balanced", balanced, with_velocity=True)
        measurements += self._spectra("imbalance", self._given - balanced, with_velocity=self._has_velocity)
        return Answer(outcome, fields, measurements)

    def _to_user(self, balanced: Array) -> Fields:
        """The fields to store, for this stack of balanced fields."""
        frame = self._snapshot.frame
        fields = {}
        for variable, field in zip((H, U, V), balanced, strict=True):
            true_field = in_whole_depths(self._full, variable.name, field)
            fields[BALANCED[variable]] = frame.field_out(variable, true_field, self._full)
        fields.update(imbalanced_part(self._snapshot.rows, fields))
        if not self._has_velocity:
            for variable, field in zip(VELOCITY, self._given[1:], strict=True):
                fields[GEOSTROPHIC[variable]] = frame.field_out(variable, field, self._full)
        return fields

    def _spectra(self, part: str, fields: Array, *, with_velocity: bool) -> Iterator[Measurement]:
        """The spectra of one stack of fields, which is the `part` "balanced" or "imbalance"."""
        subjects = {"h": in_whole_depths(self._full, "h", self._full.without_mean(fields[0]))}
        if with_velocity:
            subjects["u"] = fields[1:]
        for name, field in subjects.items():
            variable = BALANCE[f"spectrum_{part}_{name}"]
            yield Measurement(variable, self._snapshot.frame.to_user(variable, spectrum(self._full, field)))
