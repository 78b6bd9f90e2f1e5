"""The one place that knows which geometries there are, and makes the space of each."""

from ..errors import InputError
from ..parameters.balancing import FileBalancing
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0, DEFAULT_N
from ..parameters.layers import has_units
from ..runtime.parallel import Comm
from ..variables.frame import Frame
from .geometry import Geometry
from .layered import LayeredSpace
from .layers import ONE_LAYER, Layers
from .plane.box import Box
from .plane.grid import Grid
from .space import Space
from .sphere.globe import Globe
from .sphere.grid import SphericalGrid

PFFT_ON_THE_SPHERE = (
    "transforms = pfft is mpi4py-fft's Fourier transform of a box, and the sphere needs Legendre functions. Leave out "
    "--transforms."
)


def geometry_of(config: Config) -> Geometry:
    """The geometry of a run. Where the `config` still leaves it open, the defaults stand in."""
    if config.is_on_sphere:
        if config.aspect:
            raise InputError("aspect has no meaning on the sphere, since it has no box. Leave it out.")
        nx, _ = config.n or DEFAULT_N
        return Globe(nx, config.k0 or DEFAULT_K0)
    return Box(config.n or DEFAULT_N, config.k0 or DEFAULT_K0, config.aspect)


def layers_of(options: Config | FileBalancing) -> Layers:
    """The layers of a job, in model units. If they were given in SI units, their second mode then has c = 1."""
    if not options.layers or not options.gravities:
        return ONE_LAYER
    layers = Layers(options.layers, options.gravities, abyss=bool(options.abyss))
    if not has_units(options.layers):
        return layers
    return Layers(options.layers, list(layers.gravities / layers.eddy_speed**2), abyss=layers.abyss)


def in_layers(horizontal: Space, layers: Layers) -> Space:
    """The space of these `layers`, each of which has the fields of the space `horizontal`. It is collective."""
    return LayeredSpace(horizontal, layers) if layers.are_given else horizontal


def make_space(
    geometry: Geometry,
    comm: Comm,
    *,
    transforms: str = "fused",
    dealias: bool = True,
    reproducible: bool = False,
    frame: Frame | None = None,
) -> Space:
    """The fields on a `geometry`, shared among the ranks of `comm`. It is collective.

    Parameters
    ----------
    transforms : str
        The engine of the transforms, as the parameter of this name has it.
    dealias : bool
        Whether to keep only the modes whose products have no aliases, or all that the points can show.
    reproducible : bool
        Whether to choose the transforms' plans without timing them, so that results are the same to the last bit.
    frame : Frame, optional
        Where the fluid lies in SI units, if it goes back to data that had any.
    """
    if isinstance(geometry, Globe):
        if transforms == "pfft":
            raise InputError(PFFT_ON_THE_SPHERE)
        assert dealias, "a globe has its own truncation"
        return SphericalGrid(geometry, comm, reproducible=reproducible, frame=frame)
    assert isinstance(geometry, Box)
    return Grid(geometry, comm, dealias=dealias, reproducible=reproducible, transforms=transforms, frame=frame)
