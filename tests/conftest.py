import gc
import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import helpers  # it must see the environment before MPI starts
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def unrendered(request, monkeypatch):
    """Rendering is most of a report's time, so only tests marked `renders`, and other processes, do it."""
    if not request.node.get_closest_marker("renders"):
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, path: path.touch())


@pytest.fixture(autouse=True, scope="session")
def no_waiting_for_the_disk():
    """Only a power cut could tell whether a file was synced. Other processes still do it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)  # which also fails for a handle that is not open
        yield


@pytest.fixture(autouse=True, scope="session")
def shared_jobs_end_cleanly():
    yield
    for job in helpers.SHARED_JOBS.values():
        if not job.was_ended:
            job.close()


def pytest_configure(config):
    """Give each worker its share of the cores, since a rank that waits would take time from the other's test."""
    if not hasattr(config, "workerinput") or not hasattr(os, "sched_setaffinity"):
        return
    workers = config.workerinput["workercount"]
    index = int(config.workerinput["workerid"].removeprefix("gw"))
    cores = sorted(os.sched_getaffinity(0))
    if workers <= len(cores):
        os.sched_setaffinity(0, cores[index % workers :: workers])


def pytest_collection_modifyitems(items):
    """Put first the files whose tests share a fixture. A worker steals from the end, and would make it again."""
    files = {item.path for item in items}
    sharing = {file for file in files if 'scope="module"' in file.read_text("utf-8")}
    items.sort(key=lambda item: item.path not in sharing)


def pytest_collection_finish():
    """What has been imported by now stays, so Python need not search it for garbage again and again."""
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip the tests that start mpirun or another process")


@pytest.fixture(autouse=True)
def no_other_processes_if_quick(request, monkeypatch):
    """Each new process takes seconds to start, which is most of the suite's time."""
    if request.config.getoption("--quick"):
        monkeypatch.setattr(helpers, "command", lambda *_: pytest.skip("it starts another process"))
