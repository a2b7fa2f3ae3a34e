"""Locate a notch in an aluminium block from a real ultrasonic recording.

The recording is examples/example-datasets/contact_notch_aluminium.mat of the arim project,
https://github.com/ndtatbristol/arim (MIT licence). The three receivers are subarrays of one
64-element probe, not physically separate sites.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

import multistatic as ms

SPEED = 6320.0  # of longitudinal waves in the block, metres a second
GATE = (5.3e-6, 9e-6)  # seconds: after the probe's ringing, before the echo of the back wall
FREQUENCIES = np.linspace(4.8e6, 5.2e6, 5)
TRANSMITTERS = np.arange(24, 40)
COPRIME = np.array([0, 3, 4, 6, 8, 9])
SUBARRAYS = {"left": COPRIME, "middle": COPRIME + 27, "right": COPRIME + 54}


def load(path: Path) -> tuple[list[np.ndarray], ms.Radar]:
    """The cubes, and the radar in metres with x along the probe and y as depth.

    The elements fire in turn, so the transmitter serves as the sample axis. A few frequencies serve
    as pulses, which puts each echo's delay where the model leaves it free.
    """
    record = loadmat(path, simplify_cells=True)["exp_data"]
    time, element_x = record["time"], record["array"]["el_xc"]
    inside = (GATE[0] < time) & (time < GATE[1])
    analysis = np.hanning(inside.sum()) * np.exp(-2j * np.pi * np.outer(FREQUENCIES, time[inside]))
    by_pair = (analysis @ record["time_data"][inside]).T

    # The file holds each pair of elements once; reciprocity gives the other half.
    spectra = np.zeros((len(element_x), len(element_x), len(FREQUENCIES)), complex)
    sender, listener = record["tx"] - 1, record["rx"] - 1
    spectra[listener, sender] = spectra[sender, listener] = by_pair

    cubes, receivers = [], []
    for name, elements in SUBARRAYS.items():
        places = np.outer(element_x[elements], (1, 0))
        centre = places.mean(0)
        receivers.append(ms.Receiver(places - centre, centre, name=name))
        cubes.append(spectra[elements][:, TRANSMITTERS])
    return cubes, ms.Radar(receivers, frequency=FREQUENCIES.mean(), speed=SPEED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="of contact_notch_aluminium.mat")
    path = parser.parse_args().path
    try:
        cubes, radar = load(path)
    except (OSError, ValueError, KeyError, IndexError, MatReadError) as error:
        parser.error(f"cannot read {str(path)!r} as arim's contact_notch_aluminium.mat: {error!r}")

    print("Data: ndtatbristol/arim (MIT). The receivers are subarrays of one probe.")
    for method in ("jevd", "ml"):
        found = ms.locate(cubes, radar, targets=1, method=method)
        x, depth = 1e3 * found.positions[0]
        across, down = 1e3 * np.sqrt(found.covariances[0].diagonal())
        print(f"{method:>4}: x {x:.2f} +- {across:.2f} mm, depth {depth:.2f} +- {down:.2f} mm")
        print(f"      {found.message}")
    print("Delay-and-sum imaging of the same data puts the notch at x 6.8 mm, depth 19.6 mm.")


if __name__ == "__main__":
    main()
