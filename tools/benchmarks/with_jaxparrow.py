"""Currents by jaxparrow's default method and settings. This runs in jaxparrow's own environment.

python with_jaxparrow.py CASE.npz ANSWER.npz
"""

import sys
import time

import jaxparrow
import numpy as np

case = np.load(sys.argv[1])
began = time.perf_counter()
found = jaxparrow.minimization_based(case["lat"], case["lon"], case["height"])
flow = np.array(found.ucg) + 1j * np.array(found.vcg)
np.savez(sys.argv[2], flow=flow, seconds=time.perf_counter() - began)
