"""Every parameter, declared once. The flags, the TOML keys and the Python keywords come from here."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ..errors import InputError
from . import parsing as p
from . import shapes

MAX_N = 32768
MAX_OUTPUTS = 10_000
MAX_STEPS = 10**9
MAX_CASES = 100_000
MAX_FILES = 20_000
MAX_PROBES = 64
DEFAULT_N = (256, 256)
DEFAULT_K0 = 6.0

VARIABLES = ("q", "delta", "gamma", "h", "u", "v")
COMPARED = ("q", "delta", "gamma")
FIELDS = tuple(f"{side}_{name}" for side in ("sw", "balance", "transformed") for name in VARIABLES)
SWEEP_AXES = ("eps", "lam", "seed", "n", "dt_factor")
STAGGERINGS = ("auto", "southwest", "northeast", "southeast", "northwest")
RESUME_PARAMETERS = ("tau_end", "t_end", "checkpoint_every", "wall_time")
METHODS = ("geostrophic", "glsg", "glsg-advected", "delta-gamma", "delta-gamma-2", "optimal")
SERIES = {"delta-gamma": range(1, 7), "nnmd": range(9)}  # the orders of each; METHODS alone are "all"
LOW_ORDER = (*METHODS[:3], "nnmd-0")  # methods that leave waves far larger than the slaved δ_t and γ_t
KEEPS = ("q", "linear-pv", "h", "vorticity")

_STIRRING = ("stirring_k", "stirring_width", "stir")
_ALIASES = {"epsilon": "eps", "ε": "eps", "ϵ": "eps", "lambda": "lam", "λ": "lam", "τ_end": "tau_end"}
_POSITIVE = p.within(0, 1e30, above=True)
_EPS = p.within(0, 1e3, above=True)
_LAM = p.within(-0.5, 1e3, above=True)
_K0 = p.within(1e-3, 1e5)
_ASPECT = p.within(1e-3, 1e3)
_TOLERANCE = p.within(1e-15, 1e-2)
_RATE = p.within(0, 1e6)
_RAMP = p.within(0.1, 1e3)
_SLOW_RAMP = p.within(1e-3, 1e3)

S = TypeVar("S", bound="Settings")


def _parameter(default: Any, parse: p.Parser, doc: str, *, control: bool = False) -> Any:
    """A `control` steers how a job runs, and may differ between its sittings."""
    return field(default=default, metadata={"parse": parse, "doc": doc, "control": control})


def _field_list(value: Any) -> tuple[str, ...]:
    chosen: set[str] = set()
    for item in [] if isinstance(value, list | tuple) and not value else p.items(value):
        name = p.word(item).replace("-", "_")
        found = [full for full in FIELDS if name in ("all", full, *full.split("_"))]
        if not found and name != "none":
            raise InputError(f"{p.shown(item)} is not all, none or a field such as sw_q.{p.suggestion(name, FIELDS)}")
        chosen.update(found)
    return tuple(name for name in FIELDS if name in chosen)


def _grid(value: Any) -> tuple[int, int]:
    sizes = [p.whole(4, MAX_N)(side) for side in p.sides(value)]
    return sizes[0], sizes[-1]


def _box(value: Any) -> tuple[float, ...]:
    return tuple(_POSITIVE(side) for side in p.sides(value))


def _time_index(value: Any) -> int | str:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    return int(p.whole(-(10**9), 10**9)(value))


_METHOD_NAMES = "geostrophic, glsg, glsg-advected, optimal, delta-gamma, delta-gamma-N (1 to 6), nnmd-N (0 to 8)"


def method_name(value: Any) -> str:
    known = [*METHODS, *(f"{family}-{order}" for family, orders in SERIES.items() for order in orders)]
    if (name := p.word(value)) not in known:
        raise InputError(f"{p.shown(value)} is not one of {_METHOD_NAMES}.{p.suggestion(name, known)}")
    return name


def _methods(value: Any) -> tuple[str, ...]:
    names = [method_name(item) for item in p.items(value) if p.word(item) != "all"]
    return tuple(dict.fromkeys([*METHODS * (len(names) < len(p.items(value))), *names]))


def _staggering(value: Any) -> str | None:
    if str(value).strip().lower() in ("true", "false"):
        return "auto" if p.switch(value) else None
    return str(p.choice(*STAGGERINGS)(value))


def _selection(value: Any) -> tuple[str, ...]:
    """Layer=1, a list of such, or a mapping."""
    given = [f"{name}={index}" for name, index in value.items()] if isinstance(value, Mapping) else p.items(value)
    chosen: dict[str, str] = {}
    for item in (item for entry in given for item in p.items(p.text(entry))):
        name, _, index = (part.strip() for part in item.rpartition("="))
        if not name or name.lower() in chosen:
            raise InputError(f"{p.shown(item)} must name a dimension, once, and an index from 0, as in Layer=1.")
        chosen[name.lower()] = f"{name}={p.whole(0, 10**9)(index)}"
    return tuple(sorted(chosen.values()))


def _probes(value: Any) -> tuple[str, ...]:
    """A count, or points as x:y. Pairs may also be lists, or be typed as x,y;x,y."""
    if isinstance(value, str) and ":" not in value and "," in value:
        value = [pair.split(",") for pair in value.strip(" ;").split(";")]
    listed = p.items(value.replace(";", ",") if isinstance(value, str) else value)
    points = [item.split(":") if isinstance(item, str) else p.items(item) for item in listed]
    if [len(point) for point in points] == [1]:
        return (str(p.whole(1, MAX_PROBES)(points[0][0])),)
    points = [[*points[0], *points[1]]] if [len(point) for point in points] == [1, 1] else points
    if len(points) > MAX_PROBES or any(len(point) != 2 for point in points):
        raise InputError(f"{p.shown(value)} is not a count, or up to {MAX_PROBES} points as in 1:2,3.5:4.")
    return tuple(":".join(repr(p.within(0, 1e4)(side)) for side in point) for point in points)


def _region(value: Any) -> tuple[float, ...]:
    def side(text: Any) -> float:
        """Also as 75W or 30°N."""
        if isinstance(text, str) and (match := re.fullmatch(r"([^-−]*?)°? ?([nsew]?)", text.lower())):
            return p.number(match[1]) * (-1 if match[2] in ("s", "w") else 1)
        return p.number(text.rstrip("°") if isinstance(text, str) else text)

    sides = p.items(value.strip("[]() ") if isinstance(value, str) else value)
    if len(sides) != 4:
        raise InputError(f"{p.shown(value)} is not four numbers, W,E,S,N, as in -75,-55,30,45.")
    west, east, south, north = map(side, sides)
    if south >= north:
        raise InputError(f"the order is W,E,S,N, and {south:g} is not south of {north:g}.")
    return west, east, south, north


def _files(value: Any) -> str:
    return ",".join(map(p.text, p.items(value))) if isinstance(value, list | tuple) else p.text(value)


def round_off(tau: float) -> float:
    """0.3 for 0.30000000000000004, so that an output can be looked up by its τ."""
    return float(f"{tau:.14g}")


def canonical(key: object) -> str:
    name = "_".join(str(key).lower().replace("-", " ").split())
    return _ALIASES.get(name, name)


def canonical_keys(given: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """`given` under the declared names, without the keys that are None."""
    names, result = list(known), {}
    for key, value in given.items():
        if (name := canonical(key)) not in names:
            raise InputError(f"unknown parameter {p.shown(key)}.{p.suggestion(name, [*names, *_ALIASES])}")
        if name in result:
            raise InputError(f"{name} is given twice, the second time as {p.shown(key)}.")
        if value is not None:
            result[name] = value
    return result


def overridden(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `top` laid over it. tau_end and t_end are one setting."""
    ends = {"tau_end", "t_end"}
    hidden = ends if ends & top.keys() else set()
    return {**{key: value for key, value in base.items() if key not in hidden}, **top}


@dataclass(frozen=True)
class Settings:
    """A set of declared parameters."""

    @classmethod
    def names(cls) -> list[str]:
        return [item.name for item in fields(cls)]

    @classmethod
    def parse(cls, name: str, value: Any) -> Any:
        return p.named(name, cls.__dataclass_fields__[name].metadata["parse"], value)

    @classmethod
    def build(cls: type[S], given: Mapping[str, Any]) -> S:
        """Parse and check values, typed or in Python."""
        return cls(**{key: cls.parse(key, raw) for key, raw in canonical_keys(given, cls.names()).items()})

    def values(self, *, controls: bool = False) -> dict[str, Any]:
        """The parameters that are set, in a form that `build` reads back. Or only the controls."""
        result = {}
        for item in fields(self):
            value = getattr(self, item.name)
            if value is None or item.metadata["control"] != controls:
                continue
            if item.name in ("n", "length"):
                single = len(value) == 1 or (item.name == "n" and value[0] == value[1])
                value = value[0] if single else f"{value[0]}x{value[1]}"
            elif isinstance(value, tuple):
                value = "all" if value == FIELDS else ",".join(map(str, value)) or "none"
            result[item.name] = value
        return result


@dataclass(frozen=True)
class Reading(Settings):
    """How to read a user's file."""

    f: float | None = _parameter(None, p.nonzero, "Coriolis parameter in 1/s, for a file in physical units")
    g: float | None = _parameter(None, _POSITIVE, "gravity, or reduced gravity, in m/s^2")
    depth: float | None = _parameter(None, _POSITIVE, "mean depth in m, if the file holds a displacement")
    length: tuple[float, ...] | None = _parameter(
        None, _box, "box in m, LX or LXxLY, if the coordinates do not give it"
    )
    h_var: str | None = _parameter(None, p.text, "name of the height or surface displacement in the file")
    u_var: str | None = _parameter(None, p.text, "name of the x velocity in the file")
    v_var: str | None = _parameter(None, p.text, "name of the y velocity in the file")
    axes: str | None = _parameter(
        None, p.choice("yx", "xy"), "order of the file's axes, yx or xy (default: by their names, else yx)"
    )
    c_grid: str | None = _parameter(
        None, _staggering, "velocities lie on a C-grid, on the southwest or northeast faces of their cell"
    )
    time_index: int | str | None = _parameter(
        None, _time_index, "record of the file to read, from 0; balance also takes all (default: the last)"
    )
    time: float | str | None = _parameter(None, p.moment, "record of the file to read, by its time or its date")
    select: tuple[str, ...] | None = _parameter(
        None, _selection, "an index from 0 on a further dimension, as Layer=1; may be repeated"
    )


@dataclass(frozen=True)
class TerrainParameters(Reading):
    """What lies under the fluid, and how fast it turns."""

    topography: str | None = _parameter(
        None, shapes.ground, "the ground: seamount:0.2, ridge:0.2, rough:0.05, a file with b, or input"
    )
    coriolis: str | None = _parameter(None, shapes.rotation, "a varying f: sin:0.2, a file with f, or input")

    @property
    def has_terrain(self) -> bool:
        return bool(self.topography or self.coriolis)


@dataclass(frozen=True)
class Config(TerrainParameters):
    """The parameters of a run. The defaults are the paper's."""

    eps: float = _parameter(0.125, _EPS, "Rossby number, as 0.125, 1/8 or 2^-3")
    lam: float = _parameter(0.5, _LAM, "the GLSG model's lambda, above -1/2; 1/2 is Salmon's L1")
    n: tuple[int, int] | None = _parameter(None, _grid, "grid, 256 or 256x128 (default: the initial file's, else 256)")
    k0: float | None = _parameter(None, _K0, "the length unit is 1/k0 of a box 2 pi wide (default: 6)")
    aspect: float | None = _parameter(None, _ASPECT, "height of the box over its width (default: square cells)")
    initial: str = _parameter("random", _files, "the start: random, vortex-pair, jet, or one or more files")
    q_var: str | None = _parameter(None, p.text, "name of the potential vorticity, to start from it alone")
    seed: int = _parameter(1, p.whole(0, 2**53 - 1), "seed of the random start")
    amplitude: float = _parameter(0.2, p.within(0, 1e3), "largest |h - 1| of a named start")
    spectrum_exponent: float = _parameter(
        9.25, p.within(1.5, 100, above=True), "p in the random start's k^3/(k^2 + a k0^2)^p"
    )
    spectrum_power: float = _parameter(
        2.0, p.within(0, 10, above=True), "the power of that bracket which is the spectrum"
    )
    initial_balance: str | None = _parameter(None, method_name, "balance the shallow-water start by this method first")
    ramp_time: float = _parameter(8.0, _RAMP, "ramp of the optimal method, in inertial periods")
    slow_ramp: float | None = _parameter(None, _SLOW_RAMP, "instead, a ramp of slow_ramp/eps inertial periods")
    tau_end: float | None = _parameter(None, _POSITIVE, "the end, as tau = eps t/(4 pi) (default: 1)")
    t_end: float | None = _parameter(None, _POSITIVE, "the end, in model time")
    outputs: int = _parameter(10, p.whole(1, MAX_OUTPUTS), "equal output intervals; t = 0 is written too")
    monitor_every: int = _parameter(10, p.whole(0, MAX_STEPS), "steps between health records; 0 for none")
    rebalance: str | None = _parameter(
        None, method_name, "diagnose shallow water's waves at each output by this method"
    )
    probes: tuple[str, ...] | None = _parameter(
        None, _probes, "keep delta and h at every step: at so many points, or at x:y,x:y"
    )
    model: str = _parameter("both", p.choice("both", "sw", "balance"), "what to run: both, sw or balance")
    balance_model: str = _parameter(
        "glsg", p.word, "glsg, delta-gamma, delta-gamma-2, quasi-geostrophic, semi-geostrophic, or your own"
    )
    scheme: str = _parameter(
        "rk4", p.choice("rk4", "exponential", "slow"), "shallow water's scheme: rk4, exponential or slow"
    )
    dt_factor: float = _parameter(1.0, p.within(0, 1e3, above=True), "multiplies both models' step rules")
    step_n: int | None = _parameter(
        None, p.whole(4, MAX_N), "take the steps of a grid with this many points in x (default: its own)"
    )
    hyperviscosity: float = _parameter(
        10.0, p.within(0, 1e12), "C in the damping rate C eps (k/(n/2))^6; 0 turns it off"
    )
    tolerance: float = _parameter(1e-9, _TOLERANCE, "bound on the rms error of each elliptic solve")
    drag: float | None = _parameter(None, _RATE, "r in u_t = ... - r u; all forcing needs --model sw")
    relaxation: float | None = _parameter(None, _RATE, "r in h_t = ... + r (target - h)")
    relax_to: str | None = _parameter(
        None, shapes.shape_or_file(shapes.TARGETS), "that target: rest (the default), start, a named start or a file"
    )
    stirring: float | None = _parameter(None, _RATE, "energy that a random force puts in, per unit of time")
    stirring_k: float | None = _parameter(None, _POSITIVE, "the middle of its ring of wavenumbers (default: k0)")
    stirring_width: float | None = _parameter(None, _POSITIVE, "the half-width of that ring (default: 1)")
    stir: str | None = _parameter(
        None, p.choice("balanced", "velocity"), "balanced (the default) stirs the height too, and makes no waves"
    )
    tracers: tuple[str, ...] | None = _parameter(
        None, shapes.tracer_list, "passive tracers: a list of sin-x, sin-y, blob, q and FILE[:VARIABLE]"
    )
    budgets: bool | None = _parameter(None, p.switch, "keep budgets and spectral fluxes (default: if forced)")
    fields: tuple[str, ...] = _parameter(FIELDS, _field_list, "fields to store: all, none, or as sw_q,balance_h")
    reproducible: bool = _parameter(False, p.switch, "give the same bits from run to run, a little slower")
    checkpoint_every: float = _parameter(
        900.0, p.duration, "wall time between checkpoints, as 900, 15m or 00:15:00", control=True
    )
    wall_time: float | None = _parameter(
        None, p.duration, "checkpoint and stop, with exit status 75, after this time", control=True
    )

    def __post_init__(self) -> None:
        if self.tau_end and self.t_end and not math.isclose(self.tau(self.t_end), self.tau_end):
            raise InputError("give tau_end or t_end, not both.")
        if self.time_index == "all":
            raise InputError("time_index: a run starts from one record, not from all.")

    @property
    def is_forced(self) -> bool:
        return bool(self.drag or self.relaxation or self.stirring)

    def check_combination(self) -> None:
        """Not when it is built, since a sweep's shared settings are only part of a run's."""
        if self.rebalance and self.model == "balance":
            raise InputError("rebalance diagnoses shallow water, which model = balance leaves out.")
        if self.is_forced:
            self.check_can_be_forced()
        if self.budgets and self.model == "balance":
            raise InputError("the budgets are shallow water's, which model = balance leaves out.")
        for name, needs in {"relax_to": "relaxation", **dict.fromkeys(_STIRRING, "stirring")}.items():
            if getattr(self, name) and getattr(self, needs) is None:
                raise InputError(f"{name} has no effect without a rate for {needs}.")
        if self.q_var and (self.h_var or self.u_var or self.v_var):
            raise InputError("q_var is for a start from q alone; leave out h_var, u_var and v_var.")

    def check_can_be_forced(self) -> None:
        if self.model != "sw":
            raise InputError(
                "forcing is for shallow water alone, since a balance model beside it would feel none, and the "
                "comparison would mean nothing. Add --model sw; --rebalance then shows the waves."
            )

    def field_files(self) -> list[str]:
        """Those, besides the start's, that fields come from."""
        named = (self.topography, self.coriolis, self.relax_to, *(self.tracers or ()))
        return [text for text in named if text and not shapes.is_shape(text)]

    # τ = ε t / 4π
    def tau(self, t: float) -> float:
        return round_off(self.eps * t / (4 * math.pi))

    @property
    def end(self) -> float:
        """The end, in model time."""
        return self.t_end or 4 * math.pi * (self.tau_end or 1.0) / self.eps

    @property
    def balancing(self) -> "Balancing":
        """The options of the methods that a run uses."""
        return Balancing(lam=self.lam, ramp_time=self.ramp_time, slow_ramp=self.slow_ramp)


@dataclass(frozen=True)
class Balancing(Settings):
    """The options of the balancing methods."""

    lam: float = _parameter(0.5, _LAM, "lambda of the glsg methods, at least 0")
    ramp_time: float = _parameter(8.0, _RAMP, "ramp of the optimal method, in inertial periods")
    tolerance: float = _parameter(1e-8, _TOLERANCE, "stop when the correction is this share of the flow")
    max_iterations: int = _parameter(100, p.whole(1, 10**5), "give up after this many iterations")
    numerics: str = _parameter(
        "spectral", p.choice("spectral", "c-grid"), "the operators to balance with: spectral, or a c-grid model's"
    )
    keep: str | None = _parameter(
        None, p.choice(*KEEPS), "what stays as given: q, linear-pv, h or vorticity (default: the method's own)"
    )
    slow_ramp: float | None = _parameter(None, _SLOW_RAMP, "instead of ramp_time, slow_ramp/eps inertial periods")

    def periods(self, eps: float) -> float:
        """Of the ramp."""
        return p.named("slow_ramp/eps", _RAMP, self.slow_ramp / eps) if self.slow_ramp else self.ramp_time


@dataclass(frozen=True)
class FileBalancing(Balancing, TerrainParameters):
    """The parameters for balancing a file."""

    edges: str | None = _parameter(
        None, p.choice("periodic", "open"), "periodic, or open for a window (default: open on longitude and latitude)"
    )
    region: tuple[float, ...] | None = _parameter(None, _region, "W,E,S,N in the file's coordinates, with open edges")
    method: tuple[str, ...] = _parameter(("delta-gamma",), _methods, f"one or more of {_METHOD_NAMES}; or all")
    eps: float | None = _parameter(None, _EPS, "Rossby number of a file in model units (a run file has its own)")
    k0: float | None = _parameter(None, _K0, "k0 of a file in model units (default: a run file's own, else 6)")
    aspect: float | None = _parameter(
        None, _ASPECT, "height of the box over its width (default: from the coordinates, else square cells)"
    )
