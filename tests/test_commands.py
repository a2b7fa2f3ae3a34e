"""The command line, as a user sees it."""

import contextlib
import csv
import dataclasses
import io
import json
import os
import pty
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread

import multistatic as ms
from multistatic.cli import main

LINE = ms.arrays.uniform_linear(8, 0.5)
TRUTH = [[-100.0, 600.0], [250.0, 900.0]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(line, *more, status=0):
        with pytest.raises(SystemExit) as ending:
            main([*line.split(), *more])
        out, err = capsys.readouterr()
        assert ending.value.code == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def scenario():
    """Two targets in two dimensions, in radar.toml and capture.npz."""
    sites = {"west": (-400, 0), "mid": (0, -50), "east": (400, 0)}
    radar = ms.Radar([ms.Receiver(LINE, p, name=n) for n, p in sites.items()], wavelength=1)
    transmitter = ms.Transmitter(LINE, (0, 0))
    scenario = ms.Scenario(radar, transmitter, samples=16, pulses=6, targets=TRUTH)
    ms.write_radar("radar.toml", radar)
    save("capture.npz", echoes(scenario))
    return scenario


def echoes(scenario, seed=0):
    return np.array(ms.simulate(scenario, snr_db=20, seed=seed).cubes)


def save(path, cubes):
    np.savez(path, **dict(zip(("west", "mid", "east"), cubes, strict=True)))


def frames_of(done):
    return json.loads(done.out, parse_constant=pytest.fail)["frames"]


def assert_located(frame, truth=TRUTH, within=5):
    positions = [target["position"] for target in frame["targets"]]
    assert (frame["status"], len(positions)) == ("converged", len(truth))
    assert ms.metrics.position_errors(positions, truth).max() < within


def test_version_and_cmake_dir(run):
    assert run("--version").out == f"multistatic {ms.__version__}\n"
    assert run("--cmake-dir").out == ms.get_cmake_dir() + "\n"


def test_the_library_loads_nothing_of_the_command():
    code = "import sys, multistatic; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"typer", "rich", "matplotlib", "h5py", "sigmf", "tomlkit", "scipy"} & set(loaded)


def test_demo(run):
    lines = run("demo").out.splitlines()
    rows = np.array([line.split()[:6] for line in lines[3:13]], float)
    np.testing.assert_allclose(rows[:, 3:], rows[:, :3], atol=30)
    assert " ms " in lines[13]
    assert imread("multistatic-demo.png").std() > 0


def test_simulate_then_locate(run):
    run("simulate --case 1 --snr 10 --seed 0 a/b")
    truth = np.loadtxt("a/b/truth.csv", delimiter=",", skiprows=1)
    frame = ms.simulate(ms.Scenario.paper(1), snr_db=10, seed=0)
    np.testing.assert_array_equal(truth, frame.positions)
    with np.load("a/b/capture.npz") as archive:
        np.testing.assert_equal(list(archive.values()), frame.cubes)
    done = run("locate a/b/radar.toml a/b/capture.npz --format json")
    assert_located(frames_of(done)[0], truth, within=60)


def test_simulate_replaces_only_its_own_files(run, scenario):
    before = Path("capture.npz").read_bytes()
    assert "--force" in run("simulate .", status=1).err
    assert Path("capture.npz").read_bytes() == before
    run("simulate . --force")
    run("simulate . --case 2")
    assert ms.read_scenario("radar.toml").count == 25


def test_all_formats_hold_the_library_s_result(run, scenario):
    found = ms.locate(echoes(scenario), scenario.radar)
    sigmas = np.sqrt(found.covariances[:, [0, 1], [0, 1]])
    done = run("locate radar.toml capture.npz --format json")
    assert "receiver 2 ('east') <- east (by name)" in done.err
    for name in "position", "covariance", "power":
        values = [target[name] for target in frames_of(done)[0]["targets"]]
        np.testing.assert_allclose(values, getattr(found, name + "s"), rtol=1e-6)

    assert run("locate radar.toml capture.npz -o out.csv").out == ""
    rows = list(csv.DictReader(io.StringIO(Path("out.csv").read_text())))
    numbers = [
        [float(row[key]) for key in ("x", "y", "sigma_x", "sigma_y", "cov_xy")] for row in rows
    ]
    expected = np.c_[found.positions, sigmas, found.covariances[:, 0, 1]]
    np.testing.assert_allclose(numbers, expected, rtol=1e-6)
    assert {(row["reliable"], row["status"], row["version"]) for row in rows} == {
        ("true", "converged", "1")
    }

    lines = run("locate radar.toml capture.npz --plot out.svg").out.splitlines()
    shown = np.array([line.split()[1:5] for line in lines[-2:]], float)
    np.testing.assert_allclose(shown, np.c_[found.positions, sigmas][:, [0, 2, 1, 3]], atol=0.006)
    assert "error ellipse" in Path("out.svg").read_text()


def test_a_bad_frame_is_reported_and_the_others_go_on(run, scenario):
    frames = np.array([echoes(scenario, seed) for seed in range(4)])
    frames[1, 2, 0, 0, 0], frames[2] = np.nan, 0
    np.save("run.npy", frames)
    line = "locate radar.toml run.npy --axes frame,receiver,sensor,sample,pulse --format"
    done = run(line, "json", status=1)
    first, bad, silent, last = frames_of(done)
    assert_located(first)
    assert_located(last)
    assert (bad["status"], bad["targets"], silent["targets"]) == ("error", [], [])
    assert "frame 1: receiver 2 ('east')" in done.err
    assert "1 of 4 frames failed" in done.err
    rows = csv.DictReader(io.StringIO(run(line, "csv", status=1).out))
    assert [row["frame"] for row in rows] == list("001233")


def test_several_files_are_receivers_or_captures_in_turn(run, scenario):
    for name, cube in zip(("west", "mid", "east"), echoes(scenario), strict=True):
        np.save(name, cube)
    (frame,) = frames_of(run("locate radar.toml east.npy mid.npy west.npy --format json"))
    assert_located(frame)
    save("second.npz", echoes(scenario, 1))
    Path("cut.npz").write_bytes(Path("second.npz").read_bytes()[:999])
    for names in "capture.npz cut.npz second.npz", "cut.npz capture.npz second.npz":
        frames = frames_of(run(f"locate radar.toml {names} --format json", status=1))
        assert [frame["file"] for frame in frames] == names.split()
        assert [frame["file"] for frame in frames if frame["status"] != "converged"] == ["cut.npz"]


def test_the_wrong_sign_of_phase_is_flagged_and_mended(run, scenario):
    save("capture.npz", echoes(scenario).conj())
    assert "--conjugate" in run("locate radar.toml capture.npz").err
    assert_located(frames_of(run("locate radar.toml capture.npz --conjugate --format json"))[0])


def test_clutter_is_removed_on_request(run, scenario):
    building = dataclasses.replace(scenario, targets=[[0, 300]])
    clutter = 5 * np.array(ms.simulate(building, seed=1, fluctuating=False).cubes)
    save("capture.npz", echoes(scenario) + clutter)
    save("empty.npz", clutter)
    line = "locate radar.toml capture.npz --format json --axes sensor,sample,pulse"
    assert len(frames_of(run(line))[0]["targets"]) == 3
    assert_located(frames_of(run(line, "--remove-clutter"))[0])
    assert_located(frames_of(run(line, "--background", "empty.npz"))[0])


def test_one_receiver_gives_directions_with_true_error_bars(run):
    radar = ms.Radar(
        [ms.Receiver(ms.arrays.uniform_rectangular((4, 4), 0.5), (0, 0, 0))], wavelength=1
    )
    transmitter = ms.Transmitter([[0, 0, 0]], (0, 0, 0))
    scenario = ms.Scenario(radar, transmitter, samples=8, pulses=4, targets=[[300, 300, 700]])
    ms.write_radar("one.toml", radar)
    np.save("one.npy", [echoes(scenario, seed)[0] for seed in range(100)])
    line = "locate one.toml one.npy --axes frame,sensor,sample,pulse --targets 1 --format"
    rows = list(csv.DictReader(io.StringIO(run(line, "csv").out)))
    for name, true in ("azimuth", 45), ("elevation", np.degrees(np.arctan2(7, 18**0.5))):
        errors = [(float(row[name]) - true) / float(row[f"sigma_{name}"]) for row in rows]
        assert 0.75 < np.sqrt(np.mean(np.square(errors))) < 1.25
    assert frames_of(run(line, "json"))[0]["targets"][0]["azimuth"] == float(rows[0]["azimuth"])


def test_names_stay_text(run, scenario):
    name = "=[red]$\\x$\x1b[2J.npz"
    Path("capture.npz").rename(name)
    done = run("locate radar.toml --plot out.png", name)
    assert "=[red]$\\x$\\x1b[2J.npz" in done.out
    assert "\x1b" not in done.out + done.err
    rows = csv.DictReader(io.StringIO(run("locate radar.toml --format csv", name).out))
    assert next(rows)["file"].startswith("'=")


def test_check(run):
    ms.write_radar("case.toml", ms.Scenario.paper(1))
    out = run("check case.toml").out
    assert out.count("shift by (3.5, 0, 0) wavelengths pairs 3 sensors") == 3
    assert out.count("no direction ambiguity") == 3
    assert "at most 45 targets" in out
    assert imread("case-bound.png").std() > 0
    sparse = ms.Radar([ms.Receiver(4 * LINE, (x, 0)) for x in (0, 900)], wavelength=1)
    ms.write_radar("sparse.toml", sparse)
    out = run("check sparse.toml").out
    assert out.count("AMBIGUOUS") == 2
    assert "at most 7 targets a pulse" in out
    assert "[scene]" in out


def test_calibrate_keeps_the_file_and_mends_the_errors(run, scenario):
    gains = np.exp(np.random.default_rng(0).normal(size=(3, 8, 1, 1, 2)) @ [0.1, 0.5j])
    save("corner.npz", gains * echoes(dataclasses.replace(scenario, targets=[[-50, 700]])))
    save("capture.npz", gains * echoes(scenario))
    text = "# surveyed in May\n" + Path("radar.toml").read_text().replace("receiver", "Receiver")
    Path("radar.toml").write_text(text, "utf-16")
    run("calibrate radar.toml corner.npz --position -50,700")
    run("calibrate radar-calibrated.toml corner.npz --position -50,700 -o again.toml")
    assert Path("again.toml").read_text().startswith("# surveyed in May")
    assert_located(frames_of(run("locate again.toml capture.npz --format json"))[0])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("locate none.toml capture.npz", "none.toml: no such file"),
        ("locate radar.toml none.npz --format json", "none.npz: no such file"),
        ("locate capture.npz radar.toml", "not a TOML text file"),
        ("locate radar.toml radar.toml", "no known format"),
        ("locate radar.toml .", "not a file"),
        ("locate radar.toml capture.npz --axes sample,sensor,pulse", "has 16 sensors"),
        ("locate radar.toml capture.npz --method jevd", "--targets"),
        ("locate radar.toml capture.npz --plot out.txt", ".png"),
        ("locate radar.toml capture.npz --plot none/out.png", "folder does not exist"),
        ("locate radar.toml capture.npz -o capture.npz", "also an input"),
        ("simulate --scenario radar.toml out", "[transmitter]"),
        ("simulate radar.toml", "give a folder"),
        ("check radar.toml --samples 4", "--pulses"),
        ("calibrate radar.toml capture.npz --position 1,2,3", "give 2 numbers"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(run, scenario, line, message):
    done = run(line, status=1)
    assert (done.out, done.err.count("\n")) == ("", 1)
    assert message in done.err
    assert sorted(os.listdir()) == ["capture.npz", "radar.toml"]


def test_a_run_without_any_result_leaves_the_earlier_output(run, scenario):
    Path("out.json").write_text("earlier")
    run("locate radar.toml capture.npz --method jevd --targets 99 -o out.json", status=1)
    assert Path("out.json").read_text() == "earlier"


def test_the_progress_bar_is_on_stderr_alone(scenario, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    np.save("run.npy", [echoes(scenario)] * 5)
    screen, terminal = pty.openpty()
    line = "-m multistatic locate radar.toml run.npy --axes frame,receiver,sensor,sample,pulse"
    command = [sys.executable, *line.split(), "--format", "json"]
    with open("out.json", "w") as out, subprocess.Popen(command, stdout=out, stderr=terminal):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how a terminal says that it has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert b"0/5" in shown
    assert len(json.loads(Path("out.json").read_text())["frames"]) == 5
