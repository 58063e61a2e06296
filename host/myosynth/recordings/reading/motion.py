"""Finding acceleration and rotation among the columns, whatever their names and units."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.current_file import Job, listed, plain
from myosynth.recordings.recording import AXES, Recording

_GRAVITY_M_S2 = 9.80665
_STRONGEST_G = 3
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "m/s2": 1 / _GRAVITY_M_S2}
_G_PER_UNIT |= {f"1/{counts} g": 1 / counts for counts in (2048, 4096, 8192, 16_384)}  # 16 bits
_DPS_PER_UNIT = {"deg/s": 1.0, "dps": 1.0, "°/s": 1.0, "rad/s": math.degrees(1)}

_UNIT = re.compile(r"(.+?)(?: *[(\[](.+)[)\]]|[ _](m?g|dps|m/s\^?2|rad/s|deg/s))")
_AXIS = re.compile(r"(?P<before>.*?)[ _.:-]*(?P<axis>[xyz])(?:[ _-]?axis)?(?P<after>[ _.-].*|\d*)")
_AXIS_FIRST = re.compile(r"(?P<before>)(?P<axis>[xyz])(?P<after>acc.*|gyr.*)")
_ACCELERATION = re.compile(r"^(ac?|gf)$|(?<![a-z])(user|total|linear)?acc(el\w*)?(?![a-z])|gravity")
_ROTATION = re.compile(r"^(gy?|w)$|gyr|rotation ?_?rate|angular")
_OTHER_SENSOR = re.compile("gyr|magnet|orient|rotation")


@dataclass(frozen=True)
class _Triple:
    sensor: str
    unit: str
    names: list[str]  # X, Y and Z
    rows: Floats
    is_guessed: bool = False  # its unit


def is_axis(name: str) -> bool:
    sensor, axis, unit = _parts(name, "")
    return bool(axis) and (unit in _G_PER_UNIT | _DPS_PER_UNIT or _is_motion(sensor))


def with_motion(recording: Recording, job: Job, is_ours: bool = False) -> Recording:
    """With those signals that are motion moved to their places, in g and degrees a second."""
    if 0 < sum(axis in recording.signals for axis in AXES) < len(AXES):
        raise job.error("has only some of ax, ay and az. Give all three or none.")
    triples = _triples(recording)
    accelerometers = [
        replace(triple, rows=triple.rows * _G_PER_UNIT[unit], unit=unit, is_guessed=not triple.unit)
        for triple in triples
        if (unit := _acceleration_unit(triple, is_ours, job))
    ]
    if accelerometers:
        # An arm's tilt shows only in gravity, which a phone may have taken out.
        best = max(accelerometers, key=lambda each: (each.sensor == "a", _near_1_g(each.rows)))
        recording = _with_arm(recording, best, list(filter(_is_rotation, triples)), is_ours, job)
    strays = [name for name in recording.signals if is_axis(name)]
    if not is_ours and recording.signals.keys() >= set("xyz"):
        job.warn("took x, y, z for signals. If they are motion, name them like `acc x (m/s^2)`.")
    if strays:
        job.warn(
            f"took {listed(strays)} for signals. Acceleration needs three axes, named like ax or "
            "`acc x (m/s^2)`. A gyroscope needs all of ax, ay, az, gx, gy and gz."
        )
    return recording


def _with_arm(
    recording: Recording, accelerometer: _Triple, gyroscopes: list[_Triple], is_ours: bool, job: Job
) -> Recording:
    taken, unit = accelerometer.names.copy(), accelerometer.unit
    if accelerometer.is_guessed and (accelerometer.sensor, unit) != ("a", "g"):
        job.warn(f"took {listed(taken)} as acceleration in {unit}.")
    size_g = np.median(np.linalg.norm(accelerometer.rows, axis=0))
    if not is_ours and size_g < 0.5:
        job.warn("its acceleration lacks gravity, so it shows no tilt. Record it with gravity.")
    elif not is_ours and size_g > _STRONGEST_G:
        job.warn(f"its acceleration is about {size_g:.0f} g, as no arm's is. Scale it to g.")
    rotation_dps = None
    for gyroscope in gyroscopes:
        if rotation_dps is None and (scale := _dps_per_unit(gyroscope, unit, job)):
            rotation_dps = scale * gyroscope.rows
            taken += gyroscope.names
    others = [name for name in recording.signals if name not in taken]
    if spare := [name for name in others if not is_ours and _is_spare(name, recording)]:
        job.warn(f"left out {listed(spare)}: other motion, or in an unknown unit.")
    kept = [name for name in others if name not in spare]
    return replace(
        recording,
        signals={name: recording.signals[name] for name in kept},
        units={name: recording.units[name] for name in kept if name in recording.units},
        acceleration_g=accelerometer.rows,
        rotation_dps=rotation_dps,
    )


def _parts(name: str, unit: str) -> tuple[str, str, str]:
    """The sensor, the axis and the unit."""
    if found := _UNIT.fullmatch(name):
        name, unit = found[1], found[2] or found[3]
    unit = re.sub(r"[ ^]|(?<=/s)ec|(?<=deg)rees?", "", plain(unit))
    parts = _AXIS_FIRST.fullmatch(name) or _AXIS.fullmatch(name)
    if not parts:
        return name, "", unit
    return (parts["before"] + parts["after"]).strip(" _.-"), parts["axis"], unit


def _triples(recording: Recording) -> list[_Triple]:
    groups = defaultdict[tuple[str, str], dict[str, str]](dict)
    for name in recording.signals:
        sensor, axis, unit = _parts(name, recording.units.get(name, ""))
        groups[sensor, unit][axis] = name
    return [
        _Triple(*key, names, np.array([recording.signals[name] for name in names]))
        for key, axes in groups.items()
        if axes.keys() >= set("xyz") and (names := [axes[axis] for axis in "xyz"])
    ]


def _is_motion(sensor: str) -> bool:
    return bool(_ACCELERATION.search(sensor) or _ROTATION.search(sensor))


def _is_rotation(triple: _Triple) -> bool:
    return triple.unit in _DPS_PER_UNIT or bool(not triple.unit and _ROTATION.search(triple.sensor))


def _is_spare(name: str, recording: Recording) -> bool:
    """Another sensor's axis, or a magnitude. Neither is a muscle."""
    sensor, axis, unit = _parts(name, recording.units.get(name, ""))
    is_compass = bool(axis) and sensor.startswith("mag")
    return is_compass or is_axis(name) or unit in ("m/s2", *_DPS_PER_UNIT)


def _near_1_g(rows_g: Floats) -> float:
    """The share of samples that are about as strong as gravity."""
    return float(np.mean(np.abs(np.linalg.norm(rows_g, axis=0) - 1) < 0.25))


def _acceleration_unit(triple: _Triple, is_ours: bool, job: Job) -> str | None:
    """None for another sensor. Where no unit is named, gravity shows it."""
    if triple.unit in _G_PER_UNIT:
        return triple.unit
    if triple.sensor == "a" and is_ours:
        return "g"
    # Sensor Logger calls every sensor's axes x, y and z, and names the file after the sensor.
    sensor = triple.sensor or Path(job.name).name.lower()
    is_named = _ACCELERATION.search(sensor)
    if not is_named and (triple.sensor or triple.unit or is_ours or _OTHER_SENSOR.search(sensor)):
        return None
    units = list(_G_PER_UNIT) if is_named else ["g", "m/s2"]
    share, unit = max((_near_1_g(triple.rows * _G_PER_UNIT[each]), each) for each in units)
    if share > (0.5 if is_named else 0.8):
        return unit
    size = np.median(np.linalg.norm(triple.rows, axis=0))
    if triple.sensor and size < _STRONGEST_G and (triple.sensor == "a" or size > 0.75):
        return "g"  # shaken
    if is_named and size < _STRONGEST_G * _GRAVITY_M_S2:
        return "m/s2"
    return "g" if triple.sensor == "a" else None


def _dps_per_unit(triple: _Triple, acceleration_unit: str, job: Job) -> float | None:
    """With no unit named, it goes with the accelerometer's. Nothing shows the range of counts."""
    if triple.unit or acceleration_unit.startswith("1/"):
        return _DPS_PER_UNIT.get(triple.unit)
    is_si = acceleration_unit == "m/s2" or "rotation" in triple.sensor
    unit = "rad/s" if is_si else "deg/s"
    if is_si or triple.sensor != "g":
        job.warn(f"took {listed(triple.names)} as rotation in {unit}. A name can give the unit.")
    return _DPS_PER_UNIT[unit]
