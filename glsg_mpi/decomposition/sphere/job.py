"""Balances each record and level of global data, one after another, and each on all the ranks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import ComputationError, GlsgError, InputError
from ...intake.domains.global_layer import GlobalLayer, own_scales
from ...intake.domains.global_stack import reader_of
from ...intake.domains.whole_globe import WholeGlobe
from ...intake.grids.mosaic import MapKey, refuse_other_levels_or_members
from ...intake.meaning.screening import LandError
from ...intake.unused import warn_of_unused
from ...parameters.balancing import FileBalancing
from ...parameters.truncations import truncation_of
from ...runtime.callbacks import on_all_ranks
from ...runtime.feedback import Progress, notice, warn
from ...runtime.kernels import Array
from ...simulation.global_data import for_reading_a_globe, layer_in_words
from ...storage.versions import FORMAT_OF_A_GLOBAL_SPLIT
from ...variables.balance_file import BALANCE
from ...variables.frame import frame_attrs
from ...variables.variable import Variable
from ..answer import Answer
from ..job import Job, report_share
from .one_map import MapSplitter
from .setting import SphereSetting, with_truncation

_MOST_NAMED = 6  # of the maps that have failed, in one warning
_MOST_IMBALANCE_OF_AIR = 0.7  # ERA5 has 0.4 at 1000 hPa, and less above


class SphereJob(Job[WholeGlobe]):
    """The job for `geometry = sphere`. The answer of a map's first method also has what describes the given flow."""

    fields_an_answer = 6
    fields_a_map = 8  # at most, besides those

    def __init__(self, globe: WholeGlobe, options: FileBalancing) -> None:
        """In SI units, the `options` must have their planet."""
        data = globe.data
        reading = for_reading_a_globe(options)
        self._has_scales = bool(reading.g)
        if self._has_scales:
            options.check_ramp_in_physical_units()
        options.check_one_f()
        with data.source.on_each_rank():
            refuse_other_levels_or_members([field.first for field in data.fields.values()])
        super().__init__(globe, with_truncation(options, globe))
        warn_of_unused(data, reading, reading.planet if self._has_scales else None)
        self.map_count = len(data.records) * data.further_axes.count
        self._reader = reader_of(globe, reading)
        self._setting: SphereSetting | None = None
        self._attrs_of_first_map: dict[str, Any] = {}
        self._failed_maps: dict[str, None] = {}  # where each lies, in words
        self._refused_maps = 0
        self._has_warned_of_waves = False

    @property
    def is_in_si(self) -> bool:
        """Whether the answers are in physical units, as the input is."""
        return self._has_scales and not own_scales(self.domain)

    def maps(self) -> Iterator[MapKey]:
        """Each map, record by record."""
        data = self.domain.data
        return (MapKey(record, further) for record in data.records for further in data.further_axes)

    def _answers(self, progress: Progress) -> Iterator[Answer]:
        data = self.domain.data
        progress = on_all_ranks(progress, data.comm)
        has_checked_units = False
        for place, key in enumerate(self.maps()):
            layer, holes = self._read(key)
            setting = self._setting_for(layer)
            splitter = MapSplitter(setting.on_its_ground(layer), setting, holes)
            if not (holes or has_checked_units):
                splitter.warn_if_height_and_wind_disagree()
                has_checked_units = True
            self._refused_maps += bool(splitter.refusal)

            fields, measurements = splitter.description()
            for method in self.options.method:
                own_progress = partial(report_share, progress, method, "map", place, self.map_count)
                answer = self._placed(splitter.answer(method, key.record, own_progress), key)
                self._warn_if_mostly_waves(answer)
                yield replace(answer, fields=answer.fields | fields, measurements=answer.measurements + measurements)
                fields, measurements = {}, []

    def _warn_if_mostly_waves(self, answer: Answer) -> None:
        """Warn once. The real air is mostly balanced at every level, so the likely cause is a fault in the data."""
        imbalance = answer.outcome.imbalance
        if imbalance > _MOST_IMBALANCE_OF_AIR and self.domain.is_of_the_air and not self._has_warned_of_waves:
            self._has_warned_of_waves = True
            warn(
                self.domain.data.comm,
                f"{imbalance:.0%} of the rms wind is not balanced. Unless the flow is meant to be waves, check that u "
                "and v are not exchanged, the order of the latitudes, and that the height is of the same map.",
            )

    def _place_in_words(self, key: MapKey) -> str:
        """As in "record 2, level 500 hPa". It is empty for the only map."""
        data = self.domain.data
        record = f"record {key.record}" if len(data.records) > 1 else ""
        return ", ".join(filter(None, (record, data.further_axes.in_words(key.further))))

    def _read(self, key: MapKey) -> tuple[GlobalLayer, str]:
        """The map, and any words on its holes. Low pressure levels often run into the ground, so they fail alone."""
        try:
            return self._reader.read(key), ""
        except LandError as error:
            if self.map_count == 1:
                raise
            if self._reader.has_pressure_levels:
                return self._reader.level_at_rest(), f"{error} Where a level lies under the ground, extrapolate it."
            flag = "--select" if key.further else "--time-index"
            mend = f"Fill that map in, or choose another with {flag}"
            raise InputError(f"{error} That is at {self._place_in_words(key)}. {mend}.") from error

    def _placed(self, answer: Answer, key: MapKey) -> Answer:
        """The `answer`, with an outcome that says which map it is of."""
        outcome = replace(answer.outcome, level=self.domain.data.further_axes.in_words(key.further))
        place = self._place_in_words(key)
        if outcome.failure:
            self._failed_maps[place] = None
        if outcome.failure and place:
            outcome = replace(outcome, failure=f"At {place}: {outcome.failure}")
        return replace(answer, outcome=outcome)

    def _setting_for(self, layer: GlobalLayer) -> SphereSetting:
        """That of the map before, unless this one's layer has another depth."""
        if self._setting and self._setting.suits(layer):
            return self._setting
        self._setting = None  # so that two never take memory at once
        self._setting = SphereSetting(self.domain, self.options, self._reader.factors, layer)
        if not self._attrs_of_first_map:
            self._begin(self._setting, layer)
        return self._setting

    def _begin(self, setting: SphereSetting, layer: GlobalLayer) -> None:
        """Note what is stored of the first map's setting, and tell the user of it."""
        options = setting.options
        assert options.n
        truncation = truncation_of(options.n[0])
        self._attrs_of_first_map = {
            **({"depth": layer.depth} if options.g else {}),
            **options.recorded(),
            **self._units_attrs(setting),
            "truncation": truncation,
            "height_is": "thickness" if layer.is_thickness or layer.depths_at_rest else "surface",
        }
        self.terrain_fields = dict(self._terrain_of(setting))
        if options.layer_count:
            self._note_stratification(setting.grid, setting.eps, setting.terrain, setting.to_user)

        maps = f"{self.map_count} maps" if self.map_count > 1 else "1 map"
        taken_as = layer_in_words(self.domain, options, layer)
        self.domain.announce(f"{maps} on the whole sphere at T{truncation}, as {taken_as}")
        data = self.domain.data
        if layer.is_thickness and data.further_axes.has_vertical:
            warn(
                data.comm,
                f"{data.variable('h').name} is taken as the thickness of several layers, and each is split as if it "
                "were alone. If they lie on one another, their thicknesses do not drive their flows, and the split is "
                "wrong: give --gravities to split them together, or --select for one. If it is the height of pressure "
                "levels, give it the standard name geopotential_height.",
            )
        if not layer.height:
            notice(
                data.comm,
                "No height was recognised, so there is no imbalance_h, and the waves are not told apart by their kind. "
                "If the data has one, name it with --h-var.",
            )

    def _units_attrs(self, setting: SphereSetting) -> dict[str, Any]:
        """A file of ours that is in model units keeps its own, whichever were used to balance it."""
        if self.carried_over.frame:
            own_attrs = self.domain.data.source.containers[0].attrs
            return {name: own_attrs[name] for name in ("eps", "k0")}
        return frame_attrs(setting.frame)

    def _terrain_of(self, setting: SphereSetting) -> Iterator[tuple[Variable, Array]]:
        for name, field in setting.terrain.given.items():
            if getattr(self.options, name):  # the planet's own f needs no field
                rows = setting.one_layer.rows_of_scalar(field, self.domain.data.first_role)
                yield BALANCE[name], setting.to_user(BALANCE[name], rows)

    def _settings(self) -> dict[str, Any]:
        return {**self._attrs_of_first_map, "format_version": FORMAT_OF_A_GLOBAL_SPLIT}

    def _error_of_all(self) -> GlsgError:
        """The first map stands for the others. If no method could even take any, the fault is the input's."""
        of_first_map = dict.fromkeys(outcome.failure for outcome in self.outcomes[: len(self.options.method)])
        others = f" None of the {self.map_count} maps has an answer." if self.map_count > 1 else ""
        kind = InputError if self._refused_maps == self.map_count else ComputationError
        return kind(" ".join(of_first_map) + others)

    def conclude(self) -> dict[str, Any]:
        if all(outcome.failure for outcome in self.outcomes):
            raise self._error_of_all()
        attrs = super().conclude()
        if self._failed_maps and self.map_count == 1:
            warn(self.domain.data.comm, f"a method's answer is NaN, since {attrs['failure']}")
        elif self._failed_maps:
            places = list(self._failed_maps)
            named = "; ".join(places[:_MOST_NAMED]) + ("; and others" if len(places) > _MOST_NAMED else "")
            warn(
                self.domain.data.comm,
                f"a method failed on {len(places)} of {self.map_count} maps, where its answer is NaN: {named}. The "
                "attribute failure says why, and what to try.",
            )
        return attrs
