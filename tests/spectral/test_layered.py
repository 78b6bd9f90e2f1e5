"""The vertical modes, and the space of several layers against that of one."""

import numpy as np
import pytest
from mpi4py import MPI

from glsg_mpi.spectral.engine import Vector
from glsg_mpi.spectral.factory import in_layers, make_space
from glsg_mpi.spectral.layers import Layers
from glsg_mpi.spectral.plane.box import Box
from glsg_mpi.spectral.sphere.globe import Globe

THREE = Layers([0.2, 0.3, 0.5], [5, 2, 1])
GEOMETRIES = {"plane": Box((24, 15), k0=2.0), "sphere": Globe(30, k0=2.0)}


def test_two_layers_have_the_known_speeds():
    H1, H2, g, reduced = 500, 3500, 9.81, 0.02
    trace = g * H1 + (g + reduced) * H2
    roots = np.roots([1, -trace, g * reduced * H1 * H2])
    assert Layers([H1, H2], [g, reduced]).speeds ** 2 * (H1 + H2) == pytest.approx(roots, rel=1e-11)


@pytest.mark.parametrize(("abyss", "G"), [(False, [[3, 3], [3, 5]]), (True, [[5, 2], [2, 2]])])
def test_the_pressure_is_that_of_the_true_depths(abyss, G):
    layers = Layers([0.25, 0.75], [3, 2], abyss=abyss)
    relative = np.array([[0.4 + 1j], [-0.2]])
    assert layers.pressure(relative) == pytest.approx(np.array(G) @ (layers.depths[:, None] * relative))
    assert layers.height_for(layers.pressure(relative)) == pytest.approx(relative)


@pytest.mark.parametrize("count", range(1, 10))
def test_mixing_in_place_is_a_product_of_matrices(count):
    """The columns do not fill their last chunk, and most counts not their last group of layers."""
    layers = Layers([1] * count, [1] * count)
    random = np.random.default_rng(count)
    matrices = random.normal(size=(2, count, count))
    fields = random.normal(size=(2, count * 7, 86)).view(complex)
    expected = layers.joined(np.einsum("fmk,fkcj->fmcj", matrices, layers.split(fields)))
    assert layers.mixed(matrices, fields, out=fields) == pytest.approx(expected, abs=1e-13)


@pytest.fixture(params=GEOMETRIES)
def spaces(request):
    one = make_space(GEOMETRIES[request.param], MPI.COMM_SELF)
    return one, in_layers(one, THREE)


def noise(grid, *leading):
    return grid.to_spectral(np.random.default_rng(len(leading)).normal(size=(*leading, *grid.shape_of_rows)))


def test_each_layer_has_the_operators_of_one(spaces):
    one, three = spaces

    def results(grid, a, u):
        through_a_pass = grid.empty(2)
        inputs = [grid.source_of_grad(a), grid.source_of_curl(u), grid.source_of_deviation(a, 1.5)]
        outputs = [grid.sink_of_div(through_a_pass[0]), through_a_pass[1]]
        grid.pipe(inputs, lambda fields, out, _: np.multiply(fields[:3], fields[3], out=out), outputs)
        copied = grid.empty(2)
        grid.pipe([Vector(u)], lambda fields, out, _: np.copyto(out, fields), [Vector(copied)])
        return [grid.product(a, u), grid.bracket(u, grid.grad(a)), grid.plus(grid.curl(u), 2), through_a_pass, copied]

    a, u = noise(three), noise(three, 2)
    for layer in range(3):
        alone = results(one, THREE.split(a)[layer].copy(), THREE.split(u)[:, layer].copy())
        for together, expected in zip(results(three, a, u), alone, strict=True):
            assert THREE.split(together)[..., layer, :, :] == pytest.approx(expected, abs=1e-13)


def test_means_are_by_layer_and_sizes_over_the_depth(spaces):
    one, three = spaces
    a = three.plus(noise(three), [1, 2, 3])
    layers = THREE.split(a)
    squares = np.array([one.inner(layer, layer) for layer in layers])

    assert three.mean(a) == pytest.approx([one.mean(layer) for layer in layers])
    assert three.inner_by_layer(a, a) == pytest.approx(squares)
    assert three.rms(a) ** 2 == pytest.approx(THREE.depths @ squares)
    assert three.rms(THREE.to_modes(a)) == pytest.approx(three.rms(a))
    assert three.shell_sums_by_layer(abs(a) ** 2).sum(axis=1) == pytest.approx(THREE.depths * squares)
    assert three.gather(a)[2] == pytest.approx(one.gather(layers[2]))


def test_the_sign_of_a_mode_that_is_trapped_at_depth_does_not_hang_on_rounding():
    """A checkpoint has the vertical modes, and may be resumed with another linear algebra."""
    depths = np.array([1.0] * 12 + [0.01] * 4 + [1.0] * 4)
    shapes = Layers(depths, depths).shapes
    assert abs(shapes[0, -1]) < 1e-12
    for seed in range(8):
        rounded_otherwise = depths * (1 + 1e-15 * np.random.default_rng(seed).normal(size=20))
        assert Layers(rounded_otherwise, depths).shapes == pytest.approx(shapes, abs=1e-6)
