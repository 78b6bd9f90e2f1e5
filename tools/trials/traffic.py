"""Counts what rank 0 sends in a shallow-water step: in MPI's calls, and on its host's network card."""

import json
import sys
from collections import Counter
from pathlib import Path

from mpi4py import MPI

import glsg_mpi
from glsg_mpi.spectral.node_memory import NodeMemory

counts: Counter[str] = Counter()


class Counting(MPI.Intracomm):
    def Alltoallw(self, send, receive):
        _, numbers, _, kinds = send
        counts.update({"exchanges": 1, "bytes": sum(n * kind.size for n, kind in zip(numbers, kinds, strict=True))})
        super().Alltoallw(send, receive)

    def Allreduce(self, *arguments):
        counts["reductions"] += 1
        super().Allreduce(*arguments)


def wait_and_count(memory, wait=NodeMemory.wait_for_neighbours):
    counts["fences"] += memory.window is not None
    wait(memory)


NodeMemory.wait_for_neighbours = wait_and_count


def sent() -> int:
    (line,) = (line for line in Path("/proc/self/net/dev").read_text().splitlines() if "eth0" in line)
    return int(line.split()[9])


model, steps = glsg_mpi.make_model("sw", n=sys.argv[1], precision=sys.argv[2], comm=Counting(MPI.COMM_WORLD)), 60
for step in range(20 + steps):
    if step == 20:
        counts.clear()
        before = sent()
    model.step(10.0)
counts["bytes on the host's wire"] = sent() - before
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps({name: count / steps for name, count in counts.items()}))
