"""Real processes: local workers, and a Dask cluster that the test starts on loopback."""

import _thread
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from loky.backend.process import LokyProcess

from llptl_oss import InputError, __version__
from llptl_oss.studies import sweep, version_check
from llptl_oss.studies.pools import run_tasks
from tests.planner import TOWN, llptl
from tests.studies import RESULTS, TERRITORY, hold_all_but_the_first

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

GRID = {"gamma": [0, 1, 2, float("inf")], "cost": [100, 200, 300, 400]}
ROOT = str(Path(__file__).parents[3])
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([ROOT, *sys.path])}

# A user's script, with no __main__ guard. It waits after three cases, to be stopped there.
SCRIPT = f"""
import sys, time
from math import inf
from llptl_oss.studies import sweep
from tests.studies import TERRITORY

def wait(done, total, first=[True]):
    if done == 3 and first:
        first.clear()
        print("waiting", flush=True)
        time.sleep(300)

table = sweep(TERRITORY, **{GRID}, folder=sys.argv[1], workers=2, progress=wait)
print(table.profit.count())
"""


@pytest.fixture(scope="module")
def expected():
    return sweep(TERRITORY, **GRID, workers=1)[RESULTS]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", ["kill", "ctrl-c"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(tmp_path, expected, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py", tmp_path],
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        assert script.stdout.readline() == "waiting\n"
        children = psutil.Process(script.pid).children()
        if stop == "kill":
            script.kill()
        else:
            os.killpg(script.pid, signal.SIGINT)
        output, errors = script.communicate(timeout=120)
    assert len(children) >= 2
    wait_until(lambda: all(map(has_ended, children)))

    saved = {path: path.read_bytes() for path in tmp_path.glob("cases/*/*.json")}
    if stop == "kill":
        assert len(saved) == 3
    else:
        assert "Traceback" not in errors
        assert int(output) == len(saved) >= 3
    counts = []
    table = sweep(
        TERRITORY, **GRID, folder=tmp_path, workers=1, progress=lambda done, _: counts.append(done)
    )
    assert counts == list(range(len(saved), 17))
    assert {path: path.read_bytes() for path in saved} == saved
    pd.testing.assert_frame_equal(table[RESULTS], expected)


def test_ctrl_c_while_workers_start_waits_until_the_pool_knows_them(monkeypatch):
    def start_and_press(process):
        start(process)
        started.append(psutil.Process(process.pid))
        signal.getsignal(signal.SIGINT)(signal.SIGINT, None)

    start, started = LokyProcess.start, []
    monkeypatch.setattr(LokyProcess, "start", start_and_press)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_tasks({0: abs, 1: abs}, 1, print, 2, None)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert [has_ended(process) for process in started] == [True, True]


def test_ctrl_c_is_seen_even_if_it_cannot_break_into_a_wait():
    """As on Windows, `interrupt_main` only leaves a note for the main thread to find."""

    def finish(key, value):
        finished.append(key)
        threading.Timer(0.5, _thread.interrupt_main).start()

    finished = []
    with pytest.raises(KeyboardInterrupt):
        run_tasks({0: abs, 1: time.sleep}, 120, finish, 2, None)
    assert finished == [0]


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(ChildProcessError, match="worker process died"):
        run_tasks({0: os._exit, 1: os._exit}, 1, print, 2, None)


@pytest.fixture
def cluster(tmp_path, expected):
    """Yields a client of a new scheduler, and a function that adds a worker process.

    The scheduler cannot import the package. A worker looks first in the folder that it is given.
    """
    distributed = pytest.importorskip("distributed")
    card, processes = tmp_path / "scheduler.json", []

    def start(first, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        path = {"PYTHONPATH": f"{first}{os.pathsep}{ENVIRONMENT['PYTHONPATH']}"}
        processes.append(subprocess.Popen(command, env=ENVIRONMENT | path, cwd=tmp_path))

    def add_worker(first=tmp_path):
        alone = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        start(first, "worker", address, *alone)
        client.wait_for_workers(len(processes) - 1, timeout=120)
        return processes[-1]

    try:
        bare = installation(tmp_path / "scheduler", None)
        start(bare, "scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            yield client, add_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


def installation(folder, version):
    """Hide the package behind one of this version, with none of its modules, or behind nothing."""
    (folder / "llptl_oss").mkdir(parents=True)
    source = f"__version__ = {version!r}" if version else "raise ModuleNotFoundError"
    (folder / "llptl_oss/__init__.py").write_text(source)
    return folder


def test_dask_gives_the_local_results_also_when_a_worker_is_killed(cluster, expected, tmp_path):
    import distributed

    client, add_worker = cluster
    workers = [add_worker(), add_worker()]
    address = client.scheduler.address
    table = sweep(TERRITORY, **GRID, scheduler=address)
    pd.testing.assert_frame_equal(table[RESULTS], expected)
    keys = client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.transition_log])
    keys = {transition[0] for transition in keys}
    assert (len(keys), sum(key.startswith("bytes") for key in keys)) == (18, 1)  # sent once

    class DieMidway(distributed.WorkerPlugin):
        """Kills the first worker to start its fourth task."""

        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 4:
                with contextlib.suppress(FileExistsError):
                    (tmp_path / "victim").mkdir()
                    os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(DieMidway())
    table = sweep(TERRITORY, **GRID, scheduler=address)
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    pd.testing.assert_frame_equal(table[RESULTS], expected)


@pytest.mark.parametrize(("version", "has"), [("0.0.7", "llptl-oss 0.0.7"), (None, "no llptl-oss")])
def test_a_dask_worker_without_this_version_is_refused(cluster, tmp_path, version, has):
    client, add_worker = cluster
    add_worker(installation(tmp_path / "other", version))
    run = llptl("sweep", *TOWN, "--gamma", "1,2", "--scheduler", client.scheduler.address)
    assert run.status == 2
    assert f"has {has}, and this study runs llptl-oss {__version__}." in run.err


def test_a_worker_that_joins_midway_is_checked_too(cluster, tmp_path):
    """The first worker ends one task and is held in the next, so the newcomer is given some."""

    def finish(key, value):
        if not finished:
            add_worker(installation(tmp_path / "other", "0.0.7"))
        finished[key] = value

    client, add_worker = cluster
    add_worker()
    finished = {}
    tasks = dict.fromkeys(range(20), hold_all_but_the_first)
    with pytest.raises(InputError, match=r"has llptl-oss 0\.0\.7"):
        run_tasks(tasks, tmp_path / "first", finish, 1, client.scheduler.address)
    assert list(finished.values()) == ["first"]


def test_a_worker_from_before_the_version_was_in_the_package_is_refused(monkeypatch):
    monkeypatch.delattr("llptl_oss.__version__")
    with pytest.raises(ImportError, match=r"has llptl-oss from before 0\.4\.0, and this study"):
        version_check.run_checked(f"llptl-oss {__version__}", b"", b"")


def test_a_scheduler_that_does_not_answer_is_reported():
    dask = pytest.importorskip("dask")
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            sweep(TERRITORY, cost=1, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
