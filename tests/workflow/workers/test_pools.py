"""Real processes: workers that die, runs that are stopped, and a Dask cluster on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.workflow.workers.pools import WorkerProcesses

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


class Fatal(ft.Trial):
    """A trial that kills the process that receives it."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


@posix
@pytest.mark.slow
def test_a_killed_worker_costs_one_trial_and_the_rest_match_a_single_run_byte_for_byte(save, tmp_path):
    trial = ft.simulate(ft.design("lattice square", 3, reps=4, across=2, seed=1), seed=1)
    sources = [trial, Fatal(trial.plots, trial.values, "fatal"), save("a.csv"), save("b.csv")]
    done = ft.batch(sources, tmp_path / "out", workers=2)
    assert done["status"].tolist() == ["done", "failed", "done", "done"]
    assert "killed" in done.at[1, "message"]
    single = ft.write_report(trial, tmp_path / "single").parent
    for name in ("means.csv", "results.json", "results.xlsx", "report.html"):
        assert (tmp_path / "out" / trial.name / name).read_bytes() == (single / name).read_bytes()


def finished(out):
    return {path.parent.name for path in out.glob("*/.fieldtrial.json") if '"key"' in path.read_text()}


@posix
@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
@pytest.mark.slow
def test_a_stopped_run_leaves_no_worker_behind_and_is_resumed(batch, save, tmp_path, how):
    path, out = save("a.csv", [f"S{number}" for number in range(8)]), tmp_path / "out"
    command = [
        sys.executable,
        "-m",
        "fieldtrial",
        "batch",
        path,
        "--out",
        out,
        "--methods=rcbd",
        "--workers=1",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not finished(out):
            assert process.poll() is None
            time.sleep(0.01)
        workers = psutil.Process(process.pid).children()
        if how == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        # The pipe closes only when every worker that shares it has gone.
        errors = process.communicate(timeout=60)[1]
    assert workers
    if how == "Ctrl-C":
        assert (process.returncode, errors.count("\n")) == (130, 1), errors
    before = finished(out)
    assert 0 < len(before) < 8
    done = batch(path)
    assert set(done["status"]) == {"done"}
    assert {f"a-{name}" for name in done["trial"][done["reused"]]} == before
    assert not list(out.rglob("*.part"))


def test_a_worker_has_one_thread_whatever_its_parent_has(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "2")

    def threads():
        import scipy.linalg  # noqa: F401 - loads the BLAS libraries
        from threadpoolctl import threadpool_info

        return {pool["num_threads"] for pool in threadpool_info()}

    with WorkerProcesses() as workers:
        assert workers.submit(threads).result() <= {1}


def local_cluster(tmp_path, **options):
    from distributed import LocalCluster

    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path / "dask")}
    return LocalCluster(n_workers=1, **place, **options)


@pytest.mark.slow
def test_a_dask_cluster_needs_no_shared_disk(batch, save, tmp_path):
    path = save("here/a.csv", ["N", "S", "W"])
    hidden = str(path.parent)

    def hide_the_folder():
        def refuse(event, arguments):
            if event.startswith(("open", "os.")) and arguments and str(arguments[0]).startswith(hidden):
                raise FileNotFoundError(2, "not on this machine", str(arguments[0]))

        sys.addaudithook(refuse)

    with local_cluster(tmp_path, threads_per_worker=2) as cluster:
        with cluster.get_client() as client:
            client.run(hide_the_folder)
            with pytest.raises(FileNotFoundError, match="not on this machine"):
                client.run(path.read_bytes)
        flags = ["--out", f"{hidden}/there", "--methods", "rcbd", "--scheduler", cluster.scheduler_address]
        assert main(["batch", str(path), *flags]) == 0
        assert cluster.scheduler.n_tasks == 3
    batch(path)
    assert (path.parent / "there" / "means.csv").read_bytes() == (tmp_path / "out" / "means.csv").read_bytes()


def test_a_scheduler_that_does_not_answer_is_one_line(save, tmp_path, capsys):
    import dask
    import distributed  # noqa: F401 - its settings must be loaded before one of them is changed

    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["batch", str(save("a.csv")), "--out", str(tmp_path / "out"), "--scheduler", address]) == 2
    assert f"cannot reach a Dask scheduler at {address}" in capsys.readouterr().err


def run_until_broken(path, out, cluster, breaking):
    """The command on a cluster, which is broken once a trial is finished."""
    script = (
        "import sys, fieldtrial.cli, fieldtrial.workflow.workers.pools as pools\n"
        "pools.PATIENCE = 2; sys.exit(fieldtrial.cli.main())"
    )
    flags = ["--out", out, "--methods=rcbd", "--workers=2", "--scheduler", cluster.scheduler_address]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    hasty = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "3s"}
    with subprocess.Popen([sys.executable, "-c", script, "batch", path, *flags], env=hasty, **pipes) as process:
        try:
            while not finished(out):
                assert process.poll() is None
                time.sleep(0.01)
            breaking()
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    return process.returncode, errors.splitlines()


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
@pytest.mark.slow
def test_a_cluster_that_breaks_fails_the_rest_in_words_and_they_are_resumed(batch, save, tmp_path, lost):
    path, out = save("a.csv", [f"S{number}" for number in range(20)]), tmp_path / "out"
    with local_cluster(tmp_path, threads_per_worker=1, processes=False, protocol="tcp://") as cluster:
        victim = cluster.workers[0] if lost == "worker" else cluster.scheduler
        status, errors = run_until_broken(path, out, cluster, lambda: cluster.sync(victim.close))
        cluster.scheduler_comm.timeout = 0.2  # or closing the cluster waits long for a scheduler that has gone
    listed = pd.read_csv(out / "trials.csv")
    (message,) = set(listed["message"][listed["status"] == "failed"])
    assert ("no worker left" if lost == "worker" else "was lost") in message
    assert status == 1
    assert all(line.startswith(("FAILED", "The scheduler at", "... and ")) for line in errors), errors
    assert lost == "scheduler" or "lost its last worker" in errors[0]
    assert batch(path)["reused"].tolist() == (listed["status"] == "done").tolist()
