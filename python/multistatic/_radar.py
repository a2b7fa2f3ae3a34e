"""Where the sensors are, and how they respond."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Complexes, Floats
from ._pose import HasMatrix, rotation_of

Wavefront = Literal["plane", "spherical"]

SPEED_OF_LIGHT = 299_792_458.0
# As in the core: sensors within this many wavelengths (rms) of a plane see only its front.
_FLAT_DEPTH = 0.05


@dataclass(frozen=True, eq=False, init=False, repr=False)
class _Site:
    """Elements at a place, with a pose."""

    sensors: Floats
    position: Floats
    rotation: Floats

    def _place(
        self,
        sensors: ArrayLike,
        position: ArrayLike,
        rotation: ArrayLike | HasMatrix | None,
        boresight: ArrayLike | None,
        x_axis: ArrayLike | None,
        roll: float | None,
    ) -> None:
        offsets = _checks.real_array(sensors, "sensors")
        site = _checks.real_array(position, "position")
        if site.shape not in ((2,), (3,)):
            raise ValueError(f"position must be 2 or 3 coordinates, not shape {site.shape}")
        if offsets.ndim != 2 or offsets.shape[1] != len(site) or not len(offsets):
            raise ValueError(
                f"sensors has shape {offsets.shape}, but position has {len(site)} coordinates; "
                f"give shape (count, {len(site)}), or two-dimensional coordinates throughout for "
                "a line of sensors"
            )
        _checks.whole(len(offsets), "the number of sensors", most=_core.MAX_SENSORS)
        turn = _checks.real_array(
            rotation_of(len(site), rotation, boresight, x_axis, roll), "rotation"
        )
        vars(self).update(sensors=offsets, position=site, rotation=turn)

    @property
    def boresight(self) -> Floats:
        """The unit vector along which the array faces, in the world frame."""
        return self.rotation[:, -1]

    def _describe(self) -> str:
        position = ", ".join(f"{x:.9g}" for x in self.position)
        facing = ", ".join(f"{x + 0:.3g}" for x in self.boresight.round(3))
        return f"{len(self.sensors)} sensors at ({position}), facing ({facing})"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Receiver(_Site):
    """One receive array.

    Parameters
    ----------
    sensors : (I, D) array
        Offsets from `position` in the receiver's own frame, in the order of the cube's rows.
        D is 2 or 3. A flat array sees only its front: local +z, or local +y if D is 2.
    position : (D,) array
    rotation : (D, D) array or scipy.spatial.transform.Rotation, optional
        Takes the receiver's frame to the world's. With no pose, the two coincide.
    gains : (I,) complex array, optional
        Recorded data = gain x ideal data, for each sensor.
    name : str, optional
        Used in messages, and to match the variables of a file.
    boresight : array, optional
        In place of `rotation`, where the array faces: a vector, or (azimuth, elevation) in degrees,
        or in two dimensions an azimuth. Its x arm is then level and its y arm rises; facing
        straight up or down, its x arm lies along the world's x.
    x_axis : (3,) array, optional
        The world direction of the x arm. Any part along the boresight is ignored.
    roll : float, optional
        In place of `x_axis`, degrees by which the x arm is turned towards the y arm.
    """

    gains: Complexes | None
    name: str | None

    def __init__(
        self,
        sensors: ArrayLike,
        position: ArrayLike,
        rotation: ArrayLike | HasMatrix | None = None,
        gains: ArrayLike | None = None,
        name: str | None = None,
        *,
        boresight: ArrayLike | None = None,
        x_axis: ArrayLike | None = None,
        roll: float | None = None,
    ) -> None:
        if name is not None:
            _checks.instance(name, "a receiver's name", str)
            if not name.strip() or not name.isprintable():
                raise ValueError(f"the receiver name {name!r} must be printable and not blank")
        try:
            self._place(sensors, position, rotation, boresight, x_axis, roll)
            factors = None if gains is None else _checks.complex_array(gains, "gains")
            if factors is not None and factors.shape != (len(self.sensors),):
                raise ValueError(
                    f"gains has shape {factors.shape}; give one for each of the "
                    f"{len(self.sensors)} sensors"
                )
            if factors is not None and not factors.all():
                raise ValueError("gains holds a zero; leave a dead sensor out of the array")
        except (TypeError, ValueError) as error:
            who = "receiver" if name is None else f"receiver {name!r}"
            raise type(error)(f"{who}: {error}") from None
        vars(self).update(gains=factors, name=name)

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        return f"<Receiver{name}: {self._describe()}{', with gains' * (self.gains is not None)}>"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Transmitter(_Site):
    """The transmit array. Only simulation and bounds need one.

    The parameters are those of `Receiver`. Any layout will do, down to a single element.
    """

    def __init__(
        self,
        sensors: ArrayLike,
        position: ArrayLike,
        rotation: ArrayLike | HasMatrix | None = None,
        *,
        boresight: ArrayLike | None = None,
        x_axis: ArrayLike | None = None,
        roll: float | None = None,
    ) -> None:
        try:
            self._place(sensors, position, rotation, boresight, x_axis, roll)
        except (TypeError, ValueError) as error:
            raise type(error)(f"transmitter: {error}") from None

    def __repr__(self) -> str:
        return f"<Transmitter: {self._describe()}>"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Radar:
    """The receivers and the wave that they hear: all that locating needs.

    Parameters
    ----------
    receivers : sequence of Receiver
    wavelength : float, optional
        In the unit of all other lengths.
    frequency : float, optional
        In hertz, in place of `wavelength`.
    speed : float, optional
        Of the wave, in length units a second. With `frequency` it defaults to light's in metres.
    wavefront : {"plane", "spherical"}
        Use "spherical" for targets nearer than twice the aperture squared over the wavelength.
    """

    receivers: tuple[Receiver, ...]
    wavelength: float
    speed: float | None
    wavefront: Wavefront

    def __init__(
        self,
        receivers: Iterable[Receiver],
        *,
        wavelength: float | None = None,
        frequency: float | None = None,
        speed: float | None = None,
        wavefront: Wavefront = "plane",
    ) -> None:
        if not isinstance(receivers, Iterable):
            raise TypeError("receivers must be a list of Receiver objects, even if it holds one")
        receivers = tuple(receivers)
        for index, receiver in enumerate(receivers):
            _checks.instance(receiver, f"receiver {index}", Receiver)
        names = [receiver.name for receiver in receivers if receiver.name is not None]
        if len(set(names)) < len(names):
            raise ValueError(f"two receivers are named {max(names, key=names.count)!r}; rename one")
        if (wavelength is None) == (frequency is None):
            raise ValueError("give either wavelength or frequency, but not both")
        if speed is not None:
            speed = _checks.positive(speed, "speed")
        if frequency is not None:
            speed = speed or SPEED_OF_LIGHT
            wavelength = speed / _checks.positive(frequency, "frequency")
        vars(self).update(
            receivers=receivers,
            wavelength=_checks.positive(wavelength, "wavelength"),
            speed=speed,
            wavefront=_checks.choice(wavefront, "wavefront", ("plane", "spherical")),
        )
        _core.validate(self)

    @property
    def dimensions(self) -> int:
        """2 or 3."""
        return len(self.receivers[0].position)

    @property
    def sites(self) -> Floats:
        """The receivers' positions, (M, D)."""
        return np.array([receiver.position for receiver in self.receivers])

    def __repr__(self) -> str:
        head = f"<Radar: wavelength {self.wavelength:.6g}, {self.wavefront} wavefronts"
        return "\n  ".join([head, *map(repr, self.receivers)]) + ">"


def label(radar: Radar, index: int) -> str:
    """How messages name a receiver; the core does likewise."""
    name = radar.receivers[index].name
    return f"receiver {index}" + ("" if name is None else f" ('{name}')")


def is_behind(radar: Radar, receiver: Receiver, positions: Floats) -> bool:
    """Whether the array is flat, and would take one of the positions for its mirror image."""
    variances, axes = np.linalg.eigh(np.cov(receiver.sensors.T / radar.wavelength, bias=True))
    if variances[0] > min(_FLAT_DEPTH**2, variances[1] / 16):
        return False
    front = receiver.rotation @ axes[:, 0] * np.sign(axes[-1, 0])
    offsets = positions - receiver.position
    return bool((offsets @ front < -1e-9 * np.linalg.norm(offsets, axis=1)).any())


def responses(radar: Radar, site: Receiver | Transmitter, positions: Floats) -> Complexes:
    """The ideal response, without gains, of each element to each position: (elements, targets)."""
    offsets = site.sensors @ site.rotation.T
    towards = positions - site.position
    ranges = np.linalg.norm(towards, axis=1)
    if not ranges.all():
        raise ValueError("a target stands at an array's own position; move it away")
    if radar.wavefront == "plane":
        lead = offsets @ towards.T / ranges
    else:  # d0 - d, without subtracting two long distances
        distances = np.linalg.norm(towards - offsets[:, None], axis=-1)
        lead = (2 * offsets @ towards.T - (offsets**2).sum(1)[:, None]) / (distances + ranges)
    return np.asarray(np.exp(2j * np.pi * lead / radar.wavelength), np.complex128)
