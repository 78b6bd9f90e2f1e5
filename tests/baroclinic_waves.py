"""The unstable waves of a zonal jet in two layers, by an eigenvalue solver that shares no code with the package.

The box is 2π high in y, lengths are in L, and f = 1/ε. The jet is u = U(y), with the depth H(y) that holds it up.
"""

import numpy as np


def derivative(points, length):
    """The Fourier matrix of d/dy."""
    wavenumbers = 2 * np.pi / length * np.fft.fftfreq(points, 1 / points)
    return np.fft.ifft(1j * wavenumbers[:, None] * np.fft.fft(np.eye(points), axis=0), axis=0).real


def fastest_wave(depths, G, eps, length, k):
    """Its growth rate, and its h, u and v as [layer, y], for the `depths` [layer, y] and the wavenumber k along x."""
    layers, points = depths.shape
    D = np.kron(np.eye(layers), derivative(points, length))
    pressure = np.kron(G, np.eye(points))
    H = depths.ravel()
    U = -D @ pressure @ H
    advection = np.diag(-1j * k * U)
    one = np.eye(len(H))
    matrix = np.block(
        [
            [advection, np.diag(-1j * k * H), -D * H],
            [-1j * k * pressure / eps, advection, np.diag(1 / eps - D @ U)],
            [-D @ pressure / eps, -one / eps, advection],
        ]
    )
    rates, shapes = np.linalg.eig(matrix)
    fastest = rates.real.argmax()
    return rates[fastest].real, shapes[:, fastest].reshape(3, layers, points)


# σ = kU √((K_d² − k²)/(K_d² + k²)), for two equal layers under a lid that move at ±U
def phillips_rate(speed, k, deformation_radius):
    kd2 = deformation_radius**-2
    return k * speed * np.sqrt((kd2 - k**2) / (kd2 + k**2))
