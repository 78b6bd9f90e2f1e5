"""Flows whose answers are known from theory, run in SI units with the default step and damping.

Each function gives its errors, as shares. `size` multiplies the points along each long axis: the tests take 1, and
tools/trials/known_flows.py takes 4.
"""

import numpy as np
import xarray as xr
from scipy import linalg, optimize, special

import glsg_mpi

G, DEPTH = 0.05, 200.0
C = np.sqrt(G * DEPTH)
F, BETA = 1e-4, 2.3e-11
RADIUS = C / F  # of deformation
EQUATORIAL_RADIUS = np.sqrt(C / BETA)


def points(nx, ny, width, height):
    """x and y as [y, x], with y = 0 in the middle of the box."""
    return np.meshgrid(width * np.arange(nx) / nx, height * (np.arange(ny) / ny - 0.5))


def dataset(x, y, h, u, v):
    fields = {"h": (h, "m"), "u": (u, "m s-1"), "v": (v, "m s-1")}
    variables = {name: (("y", "x"), values + 0 * x, {"units": units}) for name, (values, units) in fields.items()}
    return xr.Dataset(variables, {"x": ("x", x[0], {"units": "m"}), "y": ("y", y[:, 0], {"units": "m"})})


def solve(start, seconds, outputs=1, **parameters):
    """h, u and v at each output."""
    usual = {"model": "sw", "form": "momentum", "g": G, "fields": "h,u,v", "overwrite": True}
    glsg_mpi.run("known.h5", initial=start, t_end=f"{seconds}s", outputs=outputs, **{**usual, **parameters})
    with glsg_mpi.open_results("known.h5", physical=True) as run:
        return run.sw_h.values, run.sw_u.values, run.sw_v.values


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def gills_adjustment(size):
    """After a small step η = −η₀ sgn x, u = (gη₀/c) J₀(f√(t² − x²/c²)) for |x| < ct (Gill 1982, section 7.3)."""
    width, smoothing, eta0, t = 80 * RADIUS, 0.5 * RADIUS, 1e-5 * DEPTH, 15 / F
    x, y = points(512 * size, 4, width, 4 * width / (512 * size))
    steps = np.tanh((x - width / 4) / smoothing) - np.tanh((x - 3 * width / 4) / smoothing) - 1
    _, u, _ = solve(dataset(x, y, DEPTH + eta0 * steps, 0, 0), t, f=F)

    # A smooth step is a sum of sharp ones, which lie at the offsets that its slope weighs.
    offsets, weights = np.polynomial.legendre.leggauss(400)
    sharp = G * eta0 / C * special.j0(F * t * np.sqrt(1 - offsets**2))
    slope = _slope_of_steps(x[0][:, None] - C * t * offsets, width, smoothing)
    expected = -C * t / 2 * slope @ (weights * sharp)
    return {"u": rms(u[-1, 0] - expected) / rms(expected)}


def _slope_of_steps(x, width, smoothing):
    return (np.cosh((x - width / 4) / smoothing) ** -2 - np.cosh((x - 3 * width / 4) / smoothing) ** -2) / smoothing


def _equatorial_wave(kind, k, x, y, t):
    """Its (η/H, u/c, v/c) and its frequency, in the units of the equatorial radius and of c (Matsuno 1966)."""
    envelope = np.exp(-(y**2) / 2)
    if kind == "kelvin":
        return np.stack([envelope, envelope, 0 * y]) * np.cos(k * (x - t)), k
    if kind == "yanai":
        omega = k / 2 + np.sqrt(k**2 / 4 + 1)
        v, v_y = envelope, -y * envelope
    else:
        omega = min(np.roots([1, 0, -(k**2 + 3), -k]).real, key=abs)
        v, v_y = y * envelope, (1 - y**2) * envelope
    u = 1j * (omega * y * v - k * v_y) / (omega**2 - k**2)
    eta = 1j * (k * y * v - omega * v_y) / (omega**2 - k**2)
    return (np.stack([eta, u, v]) * np.exp(1j * (k * x - omega * t))).real, omega


def equatorial_wave(kind, size):
    """A "kelvin", "yanai" or "rossby" wave, after a period and a quarter."""
    k, amplitude = 0.8, 1e-5
    x, y = points(8 * size, 128 * size, 2 * np.pi / k, 16)
    units = np.array([DEPTH, C, C])[:, None, None]
    first, omega = _equatorial_wave(kind, k, x, y, t=0)
    t = 2.5 * np.pi / abs(omega)
    eta, u, v = amplitude * units * first
    start = dataset(EQUATORIAL_RADIUS * x, EQUATORIAL_RADIUS * y, DEPTH + eta, u, v)
    h, u, v = solve(start, t * EQUATORIAL_RADIUS / C, f=0, beta=BETA)
    found = np.stack([h[-1] - DEPTH, u[-1], v[-1]]) / (amplitude * units)
    expected, _ = _equatorial_wave(kind, k, x, y, t)
    return {"fields": rms(found - expected) / rms(expected)}


def rossby_packet(size):
    """Each of its waves has ω = −βk/(k² + l² + 1/R²), so its crests and its envelope move at different speeds."""
    side, beta = 48 * RADIUS, 4e-3 * F / RADIUS
    x, y = points(48 * size, 128 * size, side, side)
    envelope = np.exp(-((x - side / 2) ** 2 + y**2) / (2 * (4 * RADIUS) ** 2))
    modes = np.fft.fft2(1e-6 * DEPTH * envelope * np.cos(0.6 * (x - side / 2) / RADIUS))
    k = 2 * np.pi * np.fft.fftfreq(x.shape[1], side / x.shape[1])
    ell = 2 * np.pi * np.fft.fftfreq(x.shape[0], side / x.shape[0])[:, None]
    omega = -beta * k / (k**2 + ell**2 + RADIUS**-2)
    t = 600 / F
    eta, eta_x, eta_y = np.fft.ifft2([modes, 1j * k * modes, 1j * ell * modes]).real
    f = F + beta * y
    h, _, _ = solve(dataset(x, y, DEPTH + eta, -G / f * eta_y, G / f * eta_x), t, f=F, beta=beta)

    def turn_and_drift(later_modes):
        eastward = later_modes * (k > 0)
        power = abs(np.fft.ifft2(eastward)) ** 2
        return np.array([np.angle(np.vdot(modes, eastward)), (power * (x - side / 2)).sum() / power.sum()])

    found = turn_and_drift(np.fft.fft2(h[-1]))
    expected = turn_and_drift(modes * np.exp(-1j * omega * t))
    return dict(zip(("phase speed", "group speed"), abs(found / expected - 1), strict=True))


def dam_break(size):
    """From the depth 4 m into 1 m, with no rotation (Stoker 1957). The viscosity spreads the bore over a few cells."""
    g, width, n = 9.81, 1000.0, 1024 * size
    cell = width / n

    def speed_behind_the_bore(depth):
        return (depth - 1) * np.sqrt(g * (depth + 1) / (2 * depth))

    depth = optimize.brentq(lambda h: 2 * np.sqrt(g) * (2 - np.sqrt(h)) - speed_behind_the_bore(h), 1, 4)
    speed = speed_behind_the_bore(depth)
    x, y = points(n, 4, width, 4 * cell)
    start = 1 + 1.5 * (np.tanh((x - 250) / (3 * cell)) - np.tanh((x - 750) / (3 * cell)))
    h, u, _ = solve(dataset(x, y, start, 0, 0), 32, outputs=2, f=0, g=g, viscosity=f"{4 * cell}m2/s")

    ahead = x[0] > 750 + 10
    halfway, last = (np.interp(-(1 + depth) / 2, -each[0, ahead], x[0, ahead]) for each in h[1:])
    plateau = np.abs(x[0] - 850).argmin()
    front = h[-1, 0, plateau:]
    return {
        "depth": abs(h[-1, 0, plateau] / depth - 1),
        "speed": abs(u[-1, 0, plateau] / speed - 1),
        "speed of the bore": abs((last - halfway) / 16 / (speed * depth / (depth - 1)) - 1),
        "ringing": max(front.max() - depth, 1 - front.min()) / (depth - 1),
    }


def inertial_instability(size):
    """An easterly jet on the equator. A flux V = hv that does not depend on x obeys V_tt = g h V_yy − f(f − U_y) V."""
    peak, half_width, height = -4.0, 0.55, 16  # in the units of c and of the equatorial radius

    def jet(y):
        shape = np.exp(-((y / half_width) ** 2))
        return 1 + peak * half_width**2 / 2 * shape, peak * shape, -2 * y / half_width**2 * peak * shape

    y = np.linspace(-height / 2, height / 2, 4001)
    h, _, u_y = jet(y)
    stiffness = h / (y[1] - y[0]) ** 2
    diagonal = 2 * stiffness + y * (y - u_y)
    (least,) = linalg.eigvalsh_tridiagonal(diagonal, -np.sqrt(stiffness[1:] * stiffness[:-1]), "i", (0, 0))
    rate = np.sqrt(-least) * C / EQUATORIAL_RADIUS

    x, y = points(4, 256 * size, 4, height)
    h, u, _ = jet(y)
    start = dataset(EQUATORIAL_RADIUS * x, EQUATORIAL_RADIUS * y, DEPTH * h, C * u, 1e-7 * C * np.exp(-(y**2)))
    _, _, v = solve(start, 9 / rate, outputs=3, f=0, beta=BETA)
    return {"growth rate": abs(np.log(rms(v[3]) / rms(v[2])) / 3 - 1)}


def both_forms(n=192):
    """The paper's benchmark at τ = 0.1. Each form has its own usual damping."""
    case = {"n": n, "tau_end": 0.1, "outputs": 1, "scheme": "exponential", "fields": "none", "overwrite": True}
    papers, other = (glsg_mpi.run("known.h5", form=form, **case).errors for form in ("pv", "momentum"))
    return {f"error in {name}": abs(other[name][-1] / papers[name][-1] - 1) for name in papers}
