"""`multistatic demo`"""

import time
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from .. import Locator, Scenario, metrics, simulate
from . import _console, _options, _pictures


def demo(
    case: Annotated[int, typer.Option(min=1, max=2, help="The paper's scene.")] = 1,
    snr: _options.Snr = 20.0,
    seed: _options.Seed = 0,
    method: _options.MethodOption = _options.Method.ML,
    plot: Annotated[Path, typer.Option(metavar="FILE", help="Where to save the picture.")] = Path(
        "multistatic-demo.png"
    ),
) -> None:
    """Simulate the paper's scene, locate its targets and draw them."""
    _pictures.check_picture_path(plot)
    scenario = Scenario.paper(case)
    frame = simulate(scenario, snr_db=snr, seed=seed)
    locator = Locator(scenario.radar, targets=scenario.count, method=method.value)
    began = time.perf_counter()
    found = locator(frame.cubes)
    seconds = time.perf_counter() - began

    title = f"Case {case}: {scenario.count} targets at {snr:g} dB, lengths in wavelengths"
    _console.say(title)
    rows = {t: [f"{x:.1f}" for x in true] + ["-"] * 6 for t, true in enumerate(frame.positions)}
    for mine, t in zip(*metrics.match(found.positions, frame.positions), strict=True):
        error = np.linalg.norm(found.positions[mine] - frame.positions[t])
        expected = np.sqrt(np.trace(found.covariances[mine]))
        values = (*found.positions[mine], error, expected)
        rows[t][3:] = [*(f"{x:.1f}" for x in values), "yes" if found.reliable[mine] else "no"]
    headings = ["true x", "true y", "true z", "x", "y", "z", "error", "expected", "reliable"]
    _console.table(headings, rows.values())
    _console.say(f"Located in {1000 * seconds:.1f} ms by {method.value}; {found.message}")
    _pictures.save_scene(plot, scenario.radar, [found], title, frame.positions)
    _console.say(f"Saved the picture as {plot}")
