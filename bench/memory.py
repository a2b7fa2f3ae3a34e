"""Tables of resident memory, as Linux reports it. Each figure comes from a fresh process."""

import re
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import multistatic as ms

from . import problems
from .timing import in_new_process


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def extra_at_peak(path, radar, options):
    cubes = np.load(path)  # unlike a simulation, this leaves no freed memory for the call to reuse
    before = megabytes("VmRSS")
    ms.Locator(radar, **options)(cubes)
    return megabytes("VmHWM") - before


def peak(options):
    """Peak MB beyond the input, to plan and locate ten targets."""
    methods = {
        "jevd": {"method": "jevd", "targets": 10},
        "ml": {"targets": 10},
        "ml, counting": {},
    }
    yield "Frame", "Input", *methods, "3 x input + 32"
    frames = {
        "Case 1's size": {},
        "4,096 samples": {"T": 4096},
        "1,500 pulses": {"K": 1500},
        "30 receivers": {"M": 30},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "frame.npy"
        for (name, sizes), dtype in product(frames.items(), ("complex128", "complex64")):
            scenario = problems.scenario(**sizes)
            cubes = np.array(ms.simulate(scenario, snr_db=10, seed=0).cubes, dtype)
            np.save(path, cubes)
            size = cubes.nbytes / 2**20
            extras = [
                in_new_process(extra_at_peak, path, scenario.radar, how) for how in methods.values()
            ]
            yield f"{name}, {dtype}", *(f"{x:.1f}" for x in (size, *extras, 3 * size + 32))


def resident_after(marks, options):
    scenario = problems.scenario(R=3, K=4, T=16)
    frames = [ms.simulate(scenario, snr_db=10, seed=seed).cubes for seed in range(10)]
    locator, resident = ms.Locator(scenario.radar, **options), []
    for count in range(1, marks[-1] + 1):
        locator(frames[count % len(frames)])
        if count in marks:
            resident.append(megabytes("VmRSS"))
    return resident


def growth(options):
    """Resident MB after so many small frames: three targets, 16 samples and four pulses."""
    marks = [options.frames // 100, options.frames // 10, options.frames]
    yield "Method", *(f"{mark:,} frames" for mark in marks)
    for name, how in {"jevd": {"method": "jevd", "targets": 3}, "ml, counting": {}}.items():
        yield name, *(f"{size:.1f}" for size in in_new_process(resident_after, marks, how))
