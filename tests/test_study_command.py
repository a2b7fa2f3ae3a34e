"""`multistatic study`, also when it or one of its workers is killed."""

import csv
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

import multistatic as ms
from multistatic import study
from multistatic.cli import main
from multistatic.study import _journal, _runner

RUNS = 80
SWEEP = ["--runs", RUNS, "--snr", "0:10:10", "--methods", "jevd"]


def command(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(["study", *map(str, arguments)])
    return ending.value.code


def table(folder):
    rows = csv.DictReader((folder / "study.csv").read_text().splitlines())
    return [{**row, "cpu_seconds": None} for row in rows]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert command(folder, *SWEEP, "--workers", 1) == 0
    return folder


def test_it_writes_a_table_and_a_picture_and_keeps_to_its_settings(undisturbed, capsys):
    assert [(row["snr_db"], row["runs"]) for row in table(undisturbed)] == [
        ("0", "80"),
        ("10", "80"),
    ]
    assert (undisturbed / "study.png").read_bytes().startswith(b"\x89PNG")
    assert command(undisturbed, *SWEEP, "--transmit-spacing", 4) == 1
    assert "another scenario" in capsys.readouterr().err


def test_a_scenario_file_and_a_method_that_cannot_serve_it(tmp_path, capsys):
    ms.write_radar(tmp_path / "site.toml", replace(ms.Scenario.paper(1), targets=4, pulses=1))
    options = "--runs", 1, "--snr", "-6,30", "--methods", "ml,jevd"
    assert command(tmp_path, "--scenario", tmp_path / "site.toml", *options) == 0
    assert [row["failures"] for row in table(tmp_path)] == ["0", "0", "1", "1"]
    assert "jevd failed" in capsys.readouterr().err


# The study hands out few trials at a time and halts once two are saved, until its input closes.
# So the kill comes midway, however fast the trials run.
HALTING = """
import multiprocessing, sys
from multistatic.cli import main
from multistatic.study import _journal, _runner

def add(journal, index, trial, save=_journal.Journal.add):
    save(journal, index, trial)
    if len(journal.finished()) == 2:
        print(*(child.pid for child in multiprocessing.active_children()), flush=True)
        sys.stdin.read()

_journal.Journal.add, _runner._IN_FLIGHT = add, 8
main(sys.argv[1:])
"""


@pytest.mark.parametrize("victim", ["study", "worker"])
def test_a_killed_study_resumes_to_the_same_table(victim, undisturbed, tmp_path):
    line = [sys.executable, "-c", HALTING, "study", tmp_path, *SWEEP, "--workers", 2]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(list(map(str, line)), text=True, **pipes) as process:
        workers = [psutil.Process(int(pid)) for pid in process.stdout.readline().split()]
        assert len(workers) == 2
        (process if victim == "study" else workers[0]).kill()
        wait_until(lambda: all(map(has_ended, workers)))
        _, errors = process.communicate()
    assert victim == "study" or "lost its workers" in errors
    assert 2 <= study.read(tmp_path / "study.sqlite").rows[0].runs < RUNS
    assert command(tmp_path, *SWEEP, "--workers", 1) == 0
    assert table(tmp_path) == table(undisturbed)


def test_a_dask_cluster_survives_the_death_of_a_worker(undisturbed, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    victim = psutil.Process(cluster.workers[0].pid)

    def add(journal, index, trial, save=_journal.Journal.add):
        save(journal, index, trial)
        if len(journal.finished()) == 2:
            victim.kill()

    monkeypatch.setattr(_journal.Journal, "add", add)
    monkeypatch.setattr(_runner, "_IN_FLIGHT", 8)
    with cluster:
        assert command(tmp_path, *SWEEP, "--scheduler", cluster.scheduler_address) == 0
        assert has_ended(victim)
    assert table(tmp_path) == table(undisturbed)


def test_a_scheduler_that_does_not_answer_is_one_line(tmp_path, capsys):
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        deaf.bind(("127.0.0.1", 0))
        assert command(tmp_path, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}") == 1
    assert "error: Timed out" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--snr", "0:10"], "--snr"),
        (["--snr", "10:0:2"], "--snr"),
        (["--snr", "0:10:1e-300"], "--snr"),
        (["--snr", "nan"], "NaN"),
        (["--methods", "ml,music"], "choose from"),
        (["--transmit-spacing", 0], "positive"),
        (["--case", 1, "--scenario", "site.toml"], "takes the place"),
    ],
)
def test_mistakes_are_one_line_and_write_nothing(arguments, words, tmp_path, capsys):
    assert command(tmp_path, *arguments) == 1
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_table_that_is_not_the_studys_is_kept(tmp_path):
    (tmp_path / "study.csv").write_text("mine")
    assert command(tmp_path, *SWEEP) == 1
    assert (tmp_path / "study.csv").read_text() == "mine"
