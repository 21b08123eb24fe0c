"""Real processes: local workers, and a Dask cluster that the test starts on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from loky.backend.process import LokyProcess

from llptl_oss import InputError
from llptl_oss.studies import sweep
from llptl_oss.studies.pools import run_tasks
from tests.studies import RESULTS, TERRITORY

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


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(ChildProcessError, match="worker process died"):
        run_tasks({0: os._exit, 1: os._exit}, 1, print, 2, None)


@pytest.fixture
def cluster(tmp_path, expected):
    """Yields a client of a new scheduler, and its two worker processes."""
    distributed = pytest.importorskip("distributed")
    card, processes = tmp_path / "scheduler.json", []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        processes.append(subprocess.Popen(command, env=ENVIRONMENT, cwd=tmp_path))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_local_results_also_when_a_worker_is_killed(cluster, expected, tmp_path):
    import distributed

    client, workers = cluster
    address = client.scheduler.address
    table = sweep(TERRITORY, **GRID, scheduler=address)
    pd.testing.assert_frame_equal(table[RESULTS], expected)
    keys = client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.transition_log])
    keys = {transition[0] for transition in keys}
    assert (len(keys), sum(key.startswith("loads") for key in keys)) == (17, 1)  # sent once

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


def test_a_scheduler_that_does_not_answer_is_reported():
    dask = pytest.importorskip("dask")
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            sweep(TERRITORY, cost=1, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
