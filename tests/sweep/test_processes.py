"""Real processes: local workers, signals, and a Dask cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

import epitheory as et

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")

# No __main__ guard. The kernel holds the third point up for as long as the file "hold" exists.
SCRIPT = """
import os, time
import epitheory as et

def kernel(k, kp, q, kc):
    while kc == 7 and os.path.exists("hold"):
        time.sleep(0.05)
    return q(kp)

try:
    et.sweep("predict", {"cutoff": [5, 6, 7]}, degrees="poisson(3)", kernel=kernel, beta=1, mu=1,
             workers=2, out="s.jsonl")
except KeyboardInterrupt:
    raise SystemExit(130)
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
def test_kill_and_ctrl_c_leave_no_worker_and_lose_no_point(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    path, command = tmp_path / "s.jsonl", [sys.executable, "script.py"]

    def stop(ready, how):
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True) as run:
            try:
                wait_for(lambda: run.poll() is not None or ready(psutil.Process(run.pid)))
                children = psutil.Process(run.pid).children(recursive=True)
                how(run.pid)
                errors = run.communicate(timeout=60)[1]
            finally:
                run.kill()
        assert children
        wait_for(lambda: all(map(ended, children)))
        return run.returncode, errors

    def two_saved(process):
        return path.exists() and path.read_bytes().count(b"\n") == 3

    def worker_starting(process):
        return any("LokyProcess" in " ".join(child.cmdline()) for child in process.children())

    assert stop(two_saved, lambda pid: os.kill(pid, signal.SIGKILL))[0] == -signal.SIGKILL
    saved = path.read_bytes()
    assert stop(worker_starting, lambda pid: os.killpg(pid, signal.SIGINT)) == (130, b"")
    assert path.read_bytes() == saved
    (tmp_path / "hold").unlink()
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert path.read_bytes().startswith(saved)
    assert path.read_bytes().count(b"\n") == 4
    assert et.load_sweep(path).counts["ok"] == 3


def test_a_point_that_kills_its_process_is_recorded_and_the_rest_go_on():
    def kernel(k, kp, q, kc):
        if kc == 6:
            os._exit(9)
        return q(kp)

    given = {"degrees": "poisson(3)", "kernel": kernel, "beta": 1, "mu": 1}
    table = et.sweep("predict", {"cutoff": [5, 6, 7]}, **given, workers=2)
    assert table["status"].tolist() == ["ok", "failed", "ok"]
    assert table.rows[::2] == et.sweep("predict", {"cutoff": [5, 7]}, **given, workers=1).rows


@posix
def test_dask_gives_the_numbers_of_one_thread_also_when_a_worker_is_killed(tmp_path, cli):
    distributed = pytest.importorskip("distributed")
    table, hold, held = tmp_path / "degrees.csv", tmp_path / "hold", tmp_path / "held"
    table.write_text("k,count\n2,200\n5,80\n20,10\n")
    grid = {"beta": [0.1, 0.2, 0.3, 0.4], "seed_degree": [2, 20]}
    given = {"degrees": et.read_degrees(table), "mu": 1, "runs": 50, "seed": 3, "final_size": True}

    def kernel(k, kp, q):
        if hold.exists():  # stay in the middle of this point
            held.mkdir(exist_ok=True)
            (held / str(os.getpid())).touch()
            while hold.exists():
                time.sleep(0.02)
        return q(kp)

    expected = et.sweep("simulate", grid, **given, kernel=kernel, workers=1)
    assert expected.counts["ok"] == 8
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 100}
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        local_directory=tmp_path,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **loopback,
    )
    with cluster:
        address, workers = cluster.scheduler_address, {nanny.pid for nanny in cluster.workers.values()}
        assert len(workers - {os.getpid()}) == 2
        sockets = [c for pid in (os.getpid(), *workers) for c in psutil.Process(pid).net_connections()]
        assert {c.laddr.ip for c in sockets if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        flags = "--vary beta=0.1:0.4:4 --vary seed_degree=2,20 --set mu=1 --runs 50 --seed 3 --final-size"
        command = ("sweep", "simulate", "--degrees", table, *flags.split(), "--json")
        assert (
            cli(*command, "--scheduler", address).json["rows"] == cli(*command, "--workers", 1).json["rows"]
        )

        killed = []

        def kill_one(label, done, total):
            if done and not killed:
                hold.touch()
                wait_for(lambda: held.exists() and any(held.iterdir()))
                killed.append(int(next(held.iterdir()).name))
                assert killed[0] in workers
                os.kill(killed[0], signal.SIGKILL)
                hold.unlink()

        def slowly(k, kp, q):
            time.sleep(0.1)  # so that points are left when the first arrives
            return kernel(k, kp, q)

        out = tmp_path / "s.jsonl"
        found = et.sweep(
            "simulate", grid, **given, kernel=slowly, scheduler=address, out=out, progress=kill_one
        )
    assert killed
    assert found.rows == expected.rows
    assert len([json.loads(line) for line in out.read_text().splitlines()]) == 1 + 8


def test_a_missing_extra_or_scheduler_gets_one_line(cli, monkeypatch, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr("epitheory.studies.sweep.workers.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # our own port, on which nothing listens
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        command = ("sweep", "predict", "--vary", "beta=1,2", "--set", "mu=1", "--out", tmp_path / "s")
        unreachable = cli(*command, "--scheduler", address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        missing = cli(*command, "--scheduler", address)
    for outcome, words in ((unreachable, f"scheduler at {address}"), (missing, ".[cluster]")):
        assert (outcome.status, outcome.err.count("\n")) == (2, 1)
        assert words in outcome.err
    assert not list(tmp_path.iterdir())
