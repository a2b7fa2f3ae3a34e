"""The published method in vectorised NumPy: the yardstick for the package's speed.

It serves the paper's radars only: like L-shaped arrays that lie level, with their sensors on a
half-wavelength lattice. It returns positions alone, without covariances or any check.
"""

import numpy as np

# Further sweeps gain little in the positions' error.
SWEEPS = 5
# About six points across the main lobe of the paper's arm, which spans 21 half-wavelengths.
SCAN_POINTS = 128
POLISH_STEPS = 3


def adjoint(matrices):
    return matrices.conj().mT


class NumpyMethod:
    """Plans once and is then called with each frame, like `multistatic.Locator`."""

    def __init__(self, radar, targets, steps=(4, 7)):
        self.sites, self.targets = radar.sites, targets
        lattice = np.rint(2 * radar.receivers[0].sensors[:, :2] / radar.wavelength).astype(int)
        self.arms = [np.flatnonzero(lattice[:, other] == 0) for other in (1, 0)]
        self.places = [lattice[arm, axis] for axis, arm in enumerate(self.arms)]
        self.subarrays = np.array(
            [
                arm[places % step == 0]
                for arm, places in zip(self.arms, self.places, strict=True)
                for step in steps
            ]
        )
        self.phases = np.pi * (lattice - lattice.mean(0))
        self.slope_fit = np.linalg.pinv(self.phases)

    def __call__(self, cubes):
        tensors = compress(np.asarray(cubes), self.targets)
        matrices = target_matrices(tensors, self.subarrays)
        waveforms = joint_schur(matrices, gevd(matrices))
        return self.positions(responses(tensors, waveforms))

    def positions(self, responses):
        """(R, 3) from responses with axes (receiver, target, sensor)."""
        return nearest_points(self.directions(responses), self.sites)

    def directions(self, responses):
        """The peak of each arm's spectrum, then a fit of the remaining phase slope."""
        filled = np.zeros((*responses.shape[:2], 2, SCAN_POINTS), complex)
        for axis, (arm, places) in enumerate(zip(self.arms, self.places, strict=True)):
            filled[:, :, axis, places] = responses[..., arm]
        cosines = abs(np.fft.fft(filled)).argmax(-1) * (2 / SCAN_POINTS)
        for _ in range(POLISH_STEPS):
            aligned = responses * np.exp(-1j * (cosines @ self.phases.T))
            cosines += np.angle(aligned * aligned.sum(-1, keepdims=True).conj()) @ self.slope_fit.T
        cosines -= 2 * np.rint(cosines / 2)
        level = np.linalg.norm(cosines, axis=-1, keepdims=True)
        return np.dstack([cosines / np.maximum(level, 1), np.sqrt((1 - level**2).clip(0))])


def compress(cubes, rank):
    """The whitened dominant part of the sample axis: (receiver, sensor, rank, pulse)."""
    unfolded = np.moveaxis(cubes, 2, 0).reshape(cubes.shape[2], -1)
    energies, vectors = np.linalg.eigh(unfolded @ adjoint(unfolded))
    kept = adjoint(vectors[:, -rank:] / np.sqrt(energies[-rank:])) @ unfolded
    return np.moveaxis(kept.reshape(rank, *cubes.shape[:2], -1), 0, 2)


def target_matrices(tensors, subarrays):
    """Equation (10) for every subarray of every receiver, by the normal equations."""
    rank, pulses = tensors.shape[2:]
    slices = tensors[:, subarrays].swapaxes(2, 3).reshape(-1, rank, subarrays.shape[1] * pulses)
    before, after = slices[..., :-pulses], slices[..., pulses:]
    return adjoint(np.linalg.solve(before @ adjoint(before), before @ adjoint(after)))


def gevd(matrices):
    """The eigenvectors of a generic combination."""
    turns = np.sqrt(2) * np.arange(len(matrices)) ** 2
    return np.linalg.eig(matrices.transpose(1, 2, 0) @ np.exp(2j * np.pi * turns)).eigenvectors


def joint_schur(matrices, start):
    """Common eigenvectors, through a simultaneous generalized Schur form."""
    count, size, _ = matrices.shape
    basis = np.linalg.qr(start).Q
    # The last form begins as the identity, and so records both sides' turns.
    forms = np.concatenate([adjoint(basis) @ matrices @ basis, np.eye(size)[None]])
    for _ in range(SWEEPS):
        for side in ("left", "right"):
            turn = triangularizing_turn(forms[:count])
            if side == "left":
                basis = basis @ adjoint(turn)
            forms = (turn @ forms).mT[:, ::-1, ::-1]  # swaps the sides and keeps triangles upper
    return basis @ triangular_eigenvectors(forms[:count] @ adjoint(forms[count]))


def triangularizing_turn(forms):
    """The unitary matrix that, column by column, moves the most energy onto the diagonal."""
    columns = forms.T.copy()
    turn = np.eye(len(columns), dtype=complex)
    for j, column in enumerate(columns[:-1]):
        turn[j:] = adjoint(np.linalg.svd(turn[j:] @ column).U) @ turn[j:]
    return turn


def triangular_eigenvectors(forms):
    """The unit upper triangular U with form @ U = U @ diagonal, in least squares, row by row."""
    values = forms.diagonal(axis1=1, axis2=2)
    vectors = np.eye(values.shape[1], dtype=complex)
    for i in reversed(range(len(vectors) - 1)):
        later = slice(i + 1, None)
        gaps = values[:, later] - values[:, i, None]
        sums = forms[:, i, later] @ vectors[later, later]
        vectors[i, later] = np.vecdot(gaps, sums, axis=0) / np.vecdot(gaps, gaps, axis=0)
    return vectors


def responses(tensors, waveforms):
    """The dominant left singular vector of each term: (receiver, target, sensor)."""
    terms = (np.linalg.inv(waveforms) @ tensors).swapaxes(1, 2)
    return np.linalg.eigh(terms @ adjoint(terms)).eigenvectors[..., -1]


def nearest_points(directions, sites):
    """Equation (15)."""
    rays = directions.swapaxes(0, 1)
    normal = len(sites) * np.eye(3) - rays.mT @ rays
    right = sites.sum(0) - (np.vecdot(rays, sites)[..., None] * rays).sum(1)
    return (np.linalg.pinv(normal, hermitian=True) @ right[..., None])[..., 0]
