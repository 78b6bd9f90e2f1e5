"""The trials of tools/try-cluster, which makes the hosts and starts this in a scratch folder."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np

HERE = Path(__file__).parent
ALL_HOSTS = "node1:2,node2:2,node3:2"
UNEVEN_HOSTS = "node1:3,node2:1,node3:2"
IS_MPICH = "HYDRA" in subprocess.check_output(["mpirun", "--version"], text=True)
SMALL = "--k0 3 --t-end 2 --outputs 2"


def launcher(hosts: str) -> list[str]:
    """`hosts` as mpirun's -H takes them, or a number of ranks on this one."""
    agent = str(Path("agent").absolute())
    if IS_MPICH:
        on_hosts = ["-launcher", "rsh", "-launcher-exec", agent, "-iface", "switch", "-hosts", hosts]
        on_hosts += ["-genv", "UCX_TLS", "tcp,self"]  # or else it finds out that they are one machine
        return ["mpirun", *(["-n", hosts] if hosts.isdigit() else on_hosts)]
    line = ["mpirun", "--mca", "mpi_yield_when_idle", "1", "--bind-to", "none"]
    if hosts.isdigit():
        return [*line, "-n", hosts]
    by_agent = ["--mca", "plm_rsh_agent", agent, "--mca", "plm_rsh_no_tree_spawn", "1"]
    return [*line, *by_agent, "-x", "PATH", "-x", "PYTHONPATH", "-H", hosts]


def glsg(hosts: str, words: str) -> str:
    """Returns what it warns of."""
    done = subprocess.run([*launcher(hosts), "glsg", *words.split()], capture_output=True, text=True, timeout=900)
    if done.returncode:
        sys.exit(f"FAILED: glsg {words} on {hosts}\n{done.stdout}{done.stderr}")
    return done.stderr


def difference(a: str | Path, b: str | Path) -> float:
    """The largest, over all results. `a` may have fewer outputs."""
    with h5py.File(a) as one, h5py.File(b) as other:
        names = [name for name in one if not any(part in name for part in ("restart", "monitor", "seconds", "cutoff"))]
        pairs = ((one[name][()], other[name][()]) for name in names if one[name].dtype.kind == "f")
        return max(float(np.abs(x - (y[: len(x)] if x.ndim else y)).max()) for x, y in pairs)


def check(what: str, value: float, limit: float) -> None:
    print(f"{'ok' if value <= limit else 'FAILED'}: {what}: {value:.2g}, and may be {limit:g}", flush=True)
    if not value <= limit:
        sys.exit(1)


def agreement() -> None:
    for name, hosts in (("one", "1"), ("many", UNEVEN_HOSTS)):
        groups = f"--ranks-per-run {1 if name == 'one' else 2}"  # so that a group spans two hosts
        glsg(hosts, f"run --n 256 --t-end 0.3 --outputs 2 -o {name}.h5")
        os.link(f"{name}.h5", f"{name}-first.h5")
        glsg(hosts, f"resume {name}.h5 --t-end 0.6")
        glsg(hosts, f"sweep --n 32 {SMALL} --lam 0,0.5,1 {groups} -o {name}-sweep")
        glsg(hosts, f"converge --n 24,32 {SMALL} --dt-factor 1,0.5 -o {name}-converge")
        glsg(hosts, f"balance one.h5 --method glsg,delta-gamma-2 -o {name}-balance.h5")
    for command, name in (("run", "first"), ("balance", "balance")):
        check(f"{command} on three hosts, off one rank's", difference(f"one-{name}.h5", f"many-{name}.h5"), 1e-11)
    check("resume", difference("one.h5", "many.h5"), 1e-11)
    for kind in ("sweep", "converge"):
        check(kind, max(difference(a, f"many-{kind}/{a.name}") for a in Path(f"one-{kind}").glob("*.h5")), 1e-11)

    glsg(UNEVEN_HOSTS, "info")
    glsg(UNEVEN_HOSTS, "run --n 256 --t-end 0.3 --outputs 2 --transforms pfft -o pfft.h5")
    check("pfft on three hosts, off the fused transforms on one rank", difference("one-first.h5", "pfft.h5"), 1e-11)


def memory() -> None:
    """Ranks that share memory on some hosts, in both precisions; too little room for it; and what a kill leaves."""
    line = "run --n 256 --t-end 0.2 --outputs 2 --overwrite"
    for precision, limit in (("mixed", 1e-6), ("double", 1e-11)):
        glsg("1", f"{line} --precision {precision} -o alone.h5")
        for hosts in ("3", UNEVEN_HOSTS):
            warnings = glsg(hosts, f"{line} --precision {precision} -o shared.h5")
            check(f"{precision} on {hosts}, off one rank's", difference("alone.h5", "shared.h5"), limit)
            check("  warnings", warnings.count("cannot share memory"), 0)

    subprocess.run(["mount", "-o", "remount,size=64m", "/dev/shm"], check=True)  # as Docker has it
    large = "run --n 1200 --model sw --t-end 0.02 --outputs 1 --overwrite"
    glsg("1", f"{large} -o alone.h5")
    warnings = glsg("2", f"{large} -o shared.h5")
    check("with a small /dev/shm, off one rank's", difference("alone.h5", "shared.h5"), 1e-10)
    check("  warnings more or fewer than one", abs(warnings.count("cannot share memory") - 1), 0)
    subprocess.run(["mount", "-o", "remount,size=50%", "/dev/shm"], check=True)

    room = shutil.disk_usage("/dev/shm").free
    words = [*launcher("2"), "glsg", "run", "--n", "1024", "--model", "sw", "-o", "killed.h5"]
    job = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while not Path("killed.h5").exists():
        if job.poll() is not None:
            sys.exit("FAILED: the run ended before it was killed")
        time.sleep(0.1)
    held = room - shutil.disk_usage("/dev/shm").free
    for pid in descendants(job.pid):
        os.kill(pid, signal.SIGKILL)
    job.wait()
    time.sleep(2)
    left = room - shutil.disk_usage("/dev/shm").free
    check(f"MB left in /dev/shm by a kill -9 of a job that held {held / 1e6:.0f}", left / 1e6, 1)  # of MPI's own
    check("  MB that it lacked of the buffer's 33", 33 - held / 1e6, 0)


def descendants(pid: int) -> list[int]:
    """The process `pid`, and then all that it has started."""
    children = [child for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]
    return [pid, *(each for child in children for each in descendants(int(child)))]


def outputs(path: str) -> int:
    with h5py.File(path) as file:
        return len(file["time"])


def kill_host(host: str) -> None:
    for pid in subprocess.check_output(["ip", "netns", "pids", host]).split():
        subprocess.run(["kill", "-9", pid], capture_output=True)


def faults(line: str = "run --n 256 --t-end 0.6 --outputs 6 --tolerance 1e-12") -> None:
    glsg("1", f"{line} --overwrite -o whole.h5")
    for fault in ("a host killed", "a link cut"):
        name = fault.split()[-1] + ".h5"
        Path(name).unlink(missing_ok=True)
        words = [*launcher(ALL_HOSTS), "glsg", *line.split(), "-o", name]
        job = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        # Open MPI has this file only while the second host is writing slabs.
        while not (Path(name).exists() and outputs(name) > 1 and Path(f"{name}.glsg-next.data.1").exists()):
            if job.poll() is not None:
                sys.exit(f"FAILED: the run ended before {fault}")
            time.sleep(0.002)
        if fault == "a host killed":
            kill_host("node2")
        else:
            subprocess.run(["ip", "link", "set", "port2", "down"], check=True)
        before = outputs(name)
        try:
            ending = f"ended by itself with status {job.wait(15)}"
        except subprocess.TimeoutExpired:
            job.send_signal(signal.SIGTERM)
            time.sleep(3)
            job.kill()
            job.wait()
            ending = "hung, and was ended"
        for host in ("node1", "node3"):  # as a scheduler clears the nodes that it can reach
            kill_host(host)
        print(f"{fault} during output {before}: the job {ending}")
        check("  outputs lost", before - outputs(name), 0)
        glsg("node1:2,node3:2", f"resume {name}")  # after a cut, while the ranks beyond it still live
        check("  resumed on the other two, off an unbroken run", difference("whole.h5", name), 1e-9)
        kill_host("node2")
        subprocess.run(["ip", "link", "set", "port2", "up"], check=True)


def ranks() -> None:
    for n, count in (("96", 17), ("96", 32), ("18", 7), ("60x9 --aspect 1 --k0 1", 9)):
        line = f"run --n {n} {SMALL.replace('--k0 3', '') if 'k0' in n else SMALL} --overwrite"
        glsg("1", f"{line} -o one-rank.h5")
        glsg(str(count), f"{line} -o ranks.h5")
        check(f"{count} ranks on a grid of {n.split()[0]}", difference("one-rank.h5", "ranks.h5"), 1e-11)


def traffic() -> None:
    """docs/reference/performance.md has the model. Rank 0 is on the first host."""
    n = 256
    for hosts, precision in (("node1:1,node2:1,node3:1", "double"), (UNEVEN_HOSTS, "double"), (UNEVEN_HOSTS, "mixed")):
        counts = [int(host.split(":")[1]) for host in hosts.split(",")]
        ranks = sum(counts)
        neighbours = counts[0]
        line = [*launcher(hosts), sys.executable, str(HERE / "traffic.py"), str(n), precision]
        found = json.loads(subprocess.run(line, capture_output=True, text=True, check=True).stdout)
        bytes_a_point = {"double": 280, "mixed": 140}[precision]
        sent = bytes_a_point * n**2 / ranks * (ranks - neighbours) / ranks
        model = {"exchanges": 12, "reductions": 4, "bytes": sent, "bytes on the host's wire": sent * neighbours}
        if neighbours > 1:
            model["fences"] = 14
        print(f"{precision} on {hosts}, in a step of rank 0")
        for name, wanted in model.items():
            check(f"  {name}, {found[name]:.4g} against {wanted:.4g}", abs(found[name] / wanted - 1), 0.25)


def scaling() -> None:
    """The hosts have the same cores, so the times mean nothing. But each count must fill one host before the next."""
    cases = {
        UNEVEN_HOSTS: {1: 1, 2: 1, 3: 1, 4: 2, 6: 3},
        "node1:1,node2:1,node3:1": {1: 1, 2: 2, 3: 3},
    }
    for hosts, wanted in cases.items():
        glsg(hosts, f"scaling --n 32 {SMALL} --time-limit 10m --overwrite -o scaling.csv")
        with open("scaling.csv") as file:
            nodes_by_ranks = {int(row["ranks"]): int(row["nodes"]) for row in csv.DictReader(file)}
        print(f"scaling on {hosts} has the nodes {nodes_by_ranks}")
        check("  rows that are wrong or missing", len(nodes_by_ranks.items() ^ wanted.items()), 0)


def sphere() -> None:
    """The same trials, for the sphere's own layout of the modes and its own transforms."""
    jet = "run --model sw --initial galewsky --n T170"
    extras = "--tracers blob --averages u --probes 4 --viscosity 1e4m2/s --drag 0.01/d"
    small = f"--model sw --geometry sphere {SMALL}"
    for name, hosts in (("alone", "1"), ("spread", UNEVEN_HOSTS)):
        groups = f"--ranks-per-run {1 if name == 'alone' else 2}"
        glsg(hosts, f"{jet} {extras} --t-end 1h --outputs 2 -o {name}-jet.h5")
        glsg(hosts, f"resume {name}-jet.h5 --t-end 2h")
        glsg(hosts, f"{jet} --precision mixed --t-end 1h --outputs 1 -o {name}-mixed.h5")
        glsg(hosts, f"run --model sw --initial alone-jet.h5 --n T85 --t-end 1h --outputs 1 -o {name}-file.h5")
        glsg(hosts, f"sweep --n T21 {small} --seed 1,2,3 {groups} -o {name}-sweep")
        glsg(hosts, f"converge --n T15,T21 {small} --dt-factor 1,0.5 -o {name}-converge")
        both = f"run --n T21 --geometry sphere {SMALL} --belt 45 --rebalance nnmd-2 --tolerance 1e-12"
        glsg(hosts, f"{both} --coriolis floor:0.5 -o {name}-glsg.h5")
        glsg(hosts, f"{both} --balance-model delta-gamma-2 -o {name}-delta-gamma.h5")
        glsg(hosts, f"balance alone-file.h5 --tolerance 1e-12 -o {name}-split.h5")
    limits = {"mixed": 1e-5} | dict.fromkeys(("jet", "file", "glsg", "delta-gamma", "split"), 1e-10)
    for name, limit in limits.items():
        check(f"the sphere's {name} on three hosts", difference(f"alone-{name}.h5", f"spread-{name}.h5"), limit)
    for kind in ("sweep", "converge"):
        pairs = [(alone, f"spread-{kind}/{alone.name}") for alone in Path(f"alone-{kind}").glob("*.h5")]
        check(f"the sphere's {kind}", max(difference(*pair) for pair in pairs), 1e-10)

    for n, count in (("T21", 12), ("T85", 32)):
        glsg("1", f"run --n {n} {small} --overwrite -o one-rank.h5")
        glsg(str(count), f"run --n {n} {small} --overwrite -o ranks.h5")
        check(f"{count} ranks at {n}", difference("one-rank.h5", "ranks.h5"), 1e-10)
    if not IS_MPICH:
        faults(f"{jet} --t-end 3h --outputs 6")


def layers() -> None:
    """A rank holds the same columns of every layer, so it can mix them alone."""
    stack = f"--layers 0.2:0.3:0.5 --gravities 40:8:4 --amplitude 0.05 {SMALL} --tolerance 1e-12"
    extras = "--tracers blob --averages u --probes 4 --drag 0.1 --budgets"
    geometries = {"plane": "--n 96", "sphere": "--n T31 --geometry sphere --coriolis floor:0.5"}
    for geometry, grid in geometries.items():
        for name, hosts in (("alone", "1"), ("spread", UNEVEN_HOSTS)):
            glsg(hosts, f"run {grid} {stack} --model sw {extras} -o {name}-{geometry}-layers.h5")
            glsg(hosts, f"resume {name}-{geometry}-layers.h5 --t-end 3")
            glsg(hosts, f"run {grid} {stack} --rebalance delta-gamma-3 -o {name}-{geometry}-glsg.h5")
            glsg(hosts, f"balance alone-{geometry}-layers.h5 --tolerance 1e-12 -o {name}-{geometry}-split.h5")
        for job in ("layers", "glsg", "split"):
            off = difference(f"alone-{geometry}-{job}.h5", f"spread-{geometry}-{job}.h5")
            check(f"{job} on the {geometry}, in three layers on three hosts", off, 1e-10)


def kills() -> None:
    subprocess.run([sys.executable, HERE / "kills.py"], check=True)


if __name__ == "__main__":
    in_order = (agreement, memory, faults, ranks, traffic, scaling, sphere, layers, kills)
    trials = {trial.__name__: trial for trial in in_order}
    if unknown := set(sys.argv[1:]) - trials.keys():
        sys.exit(f"unknown trial {unknown.pop()}; there are {', '.join(trials)}")
    for chosen in sys.argv[1:] or trials:
        trials[chosen]()
