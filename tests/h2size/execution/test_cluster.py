"""A real Dask scheduler and two worker processes, all on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import h2size
from experiments.speed.grid import LINEAR
from h2plant import InputError
from h2plant.support.progress import listening
from h2size.execution import Resources, Work, checkpoint, cluster, run_tasks
from h2size.workflows.batch import workflow as batch
from h2size.workflows.windows.engines import ENGINES
from surrogate.simulator.machine import spread

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SHORT = {"scenarios.count": 96, "scenarios.hours": 48}
TASKS = 12
SMALL_TASKS = ENGINES["gradient"]._replace(steps_per_chunk=48 * 96 // TASKS)

CLIENT_THAT_IS_KILLED = f"""
import sys, psutil
from h2size.cli import main
from h2size.execution import Checkpoint
from h2size.workflows.windows.engines import ENGINES

ENGINES["gradient"] = ENGINES["gradient"]._replace(steps_per_chunk={SMALL_TASKS.steps_per_chunk})
write, written = Checkpoint._write, []

def write_then_die(self, path, table):
    write(self, path, table)
    written.append(path)
    print(table.index[0], file=sys.__stdout__, flush=True)
    if len(written) == 5:
        psutil.Process().kill()

Checkpoint._write = write_then_die
main(sys.argv[1:])
"""


class Cluster(NamedTuple):
    address: str
    workers: list[subprocess.Popen]
    start_worker: Callable[[], subprocess.Popen]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as running:

        def start(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.{program}", *arguments, *LOOPBACK]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = running.enter_context(subprocess.Popen(command, cwd=folder, **quiet))
            running.callback(process.kill)
            return process

        found_by = ["--scheduler-file", "scheduler.json"]
        scheduler = start("dask_scheduler", "--port", "0", "--idle-timeout", "600", *found_by)
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", ".", *found_by]
        start_worker = partial(start, "dask_worker", "--death-timeout", "120", *options)
        workers = [start_worker() for _ in range(2)]
        address = None
        while address is None:
            assert scheduler.poll() is None
            try:
                address = json.loads((folder / "scheduler.json").read_bytes())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)
        assert address.startswith("tcp://127.0.0.1:")
        with cluster.connected(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield Cluster(address, workers, start_worker)


@pytest.fixture
def local(monkeypatch):
    monkeypatch.setitem(ENGINES, "gradient", SMALL_TASKS)
    return h2size.windows("paper-case-1", overrides=SHORT, workers=1)


def assert_identical(result, expected):
    assert result.summary == expected.summary
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table, check_exact=True)


def test_a_killed_client_resumes_with_nothing_lost_or_repeated(
    dask, local, h2size_cli, monkeypatch, tmp_path
):
    command = ["windows", "paper-case-1", "--scheduler", dask.address, "--out", "run"]
    command += [f"--set={key}={value}" for key, value in SHORT.items()]
    killed = subprocess.run(
        [sys.executable, "-c", CLIENT_THAT_IS_KILLED, *command], capture_output=True, timeout=240
    )
    before = [int(line) for line in killed.stdout.split()]
    assert killed.returncode != 0 and len(before) == 5, killed.stderr
    assert not (tmp_path / "run" / "result.json").exists()
    after = []

    def spy(work, tasks, *arguments, **options):
        after.extend(task.start for task in tasks.values() if work.label == "Sizing windows")
        return run_tasks(work, tasks, *arguments, **options)

    monkeypatch.setattr(checkpoint, "run_tasks", spy)
    assert h2size_cli(*command).status == 0
    assert sorted(before + after) == list(range(0, 96, 96 // TASKS))
    assert_identical(h2size.load("run"), local)
    assert not (tmp_path / "run" / "unfinished").exists()


def test_workers_need_not_see_the_clients_files(dask, tmp_path, monkeypatch):
    site, broken = tmp_path / "site.csv", tmp_path / "broken.csv"
    times = pd.date_range("2020-01-01", periods=1200, freq="h", name="time")
    speeds = 10 * np.random.default_rng(0).weibull(2, 1200)
    pd.Series(speeds, times, name="wind_speed_100m (m/s)").to_csv(site)
    broken.write_text("nothing of use", encoding="utf-8")
    changes = {"scenarios.model": "record", "scenarios.hours": 48, "search.engine": "milp"}
    changes |= {"target.max_unserved_fraction": 0.2, "battery.life_cycles": None}
    expected = h2size.batch([site, broken], overrides=changes, workers=1)
    assert expected.tables.cases["status"].tolist() == ["optimal", "bad-input"]
    in_rounds = batch.in_rounds

    def read_then_remove(studies):
        rounds = list(in_rounds(studies))
        assert len(rounds) == 2
        site.unlink()
        broken.unlink()
        return rounds

    monkeypatch.setattr("h2size.workflows.batch.files.BYTES_PER_ROUND", 100)
    monkeypatch.setattr(batch, "in_rounds", read_then_remove)
    result = h2size.batch([site, broken], overrides=changes, scheduler=dask.address)
    assert_identical(result, expected)


def test_the_device_and_the_release_are_checked_on_the_workers(dask, monkeypatch):
    work = Work("Work", abs)
    with pytest.raises(InputError, match="JAX finds no such device"):
        list(run_tasks(work, {0: 0}, Resources(scheduler=dask.address, device="tpu")))
    monkeypatch.setattr(cluster, "_version", lambda: "0.0.0")
    with pytest.raises(InputError, match=r"This is h2size 0\.0\.0, but a worker has"):
        list(run_tasks(work, {0: 0}, Resources(scheduler=dask.address)))


def test_both_workers_get_tasks(dask):
    def process(_task):
        time.sleep(0.1)
        return os.getpid()

    tasks = {number: number for number in range(12)}
    answers = run_tasks(Work("Work", process), tasks, Resources(scheduler=dask.address))
    assert len({pid for _, pid in answers} - {os.getpid()}) == 2


def test_a_worker_killed_mid_run_changes_nothing(dask, local):
    """After those that need both workers, as it leaves one."""
    victim, killed_at = dask.workers[0], []

    def kill_a_worker(task, done, total):
        if task == "Sizing windows" and done and not killed_at:
            victim.kill()
            killed_at.append(done / total)

    with listening(kill_a_worker):
        result = h2size.windows("paper-case-1", overrides=SHORT, scheduler=dask.address)
    assert killed_at == [1 / TASKS] and victim.wait() != 0
    assert_identical(result, local)


def test_a_whole_size_gives_the_same_on_a_cluster_that_loses_its_workers(dask, monkeypatch):
    monkeypatch.setattr("surrogate.optimal.chain._PART_STEPS", 1000)
    changes = LINEAR | {"scenarios.count": 16, "scenarios.hours": 120, "long_term.enabled": False}
    changes |= {"search.dispatch": "foresight", "search.gap": 0.03, "search.orderable": False}
    sized = partial(h2size.size, "grid-connected", overrides=changes, details=False)

    def replace_the_workers(task, done, _total):
        """They hold the weather by now, so it must be sent again."""
        if (task, done) == ("Proving the bound", 3):
            for worker in dask.workers:
                worker.kill()
                worker.wait()
            dask.start_worker()

    def spread_nothing(machine, work, tasks):
        assert len(tasks) == 1  # only the record's few steps are too brief to send
        return spread(machine, work, tasks)

    expected = sized()
    assert "price_of_undelivered_kg" in expected.controller
    monkeypatch.setattr("surrogate.optimal.dispatch.spread", spread_nothing)
    with listening(replace_the_workers):
        assert_identical(sized(scheduler=dask.address), expected)
    assert all(worker.poll() is not None for worker in dask.workers)


@pytest.mark.parametrize("command", ["windows", "size"])
def test_an_unreachable_scheduler_is_a_clear_error(command, h2size_cli, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 1)
    with socket.socket() as closed:  # bound, so that nothing else takes the port, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        run = h2size_cli(command, "paper-case-1", "--scheduler", address)
    assert (run.status, run.out, list(tmp_path.iterdir())) == (2, "", [])
    assert run.err.splitlines()[-1].startswith(f"Error: No Dask scheduler answers at {address}.")
    assert "Traceback" not in run.err
