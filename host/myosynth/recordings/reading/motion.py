"""Finding acceleration and rotation among the columns, whatever their names and units."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.current_file import Job, listed, plain
from myosynth.recordings.recording import AXES, GYRO_AXES, Recording

_GRAVITY_M_S2 = 9.80665
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "m/s2": 1 / _GRAVITY_M_S2}
_DPS_PER_UNIT = {"deg/s": 1.0, "dps": 1.0, "°/s": 1.0, "rad/s": math.degrees(1)}
_COUNTS_PER_G = (2048, 4096, 8192, 16_384)  # the ranges of a 16-bit accelerometer

_UNIT = re.compile(r"(.+?)(?: *[(\[](.+)[)\]]|[ _](m?g|dps|m/s\^?2|rad/s|deg/s))")
_AXIS = re.compile(r"(?P<before>.*?)[ _.:-]*(?P<axis>[xyz])(?:[ _-]?axis)?(?P<after>[ _.-].*|\d*)")
_AXIS_FIRST = re.compile(r"(?P<before>)(?P<axis>[xyz])(?P<after>acc.*|gyr.*)")
_ACCELERATION = re.compile(r"^(a|gf)$|(?<![a-z])(user|total|linear)?acc(el\w*)?(?![a-z])|gravity")
_ROTATION = re.compile(r"^[gw]$|gyr|rotation ?_?rate|angular")


@dataclass(frozen=True)
class _Triple:
    sensor: str
    unit: str
    names: list[str]  # X, Y and Z


def is_axis(name: str) -> bool:
    sensor, axis, unit = _parts(name, "")
    return bool(axis) and (unit in _G_PER_UNIT | _DPS_PER_UNIT or _is_motion(sensor))


def with_motion(recording: Recording, job: Job, is_ours: bool = False) -> Recording:
    """With those signals that are motion moved to their places, in g and degrees a second."""
    signals = dict(recording.signals)
    if 0 < sum(axis in signals for axis in AXES) < len(AXES):
        raise job.error("has only some of ax, ay and az. Give all three or none.")
    triples = _triples(recording)
    acceleration_g = rotation_dps = None
    found = [
        (triple, rows * _G_PER_UNIT.get(unit, 1) / (int(unit) if unit.isdecimal() else 1), unit)
        for triple in triples
        for rows in [np.array([signals[name] for name in triple.names])]
        if (unit := _acceleration_unit(triple, rows, is_ours, job))
    ]
    if found:
        # An arm's tilt shows only in gravity, which a phone may have taken out.
        chosen, acceleration_g, unit = min(
            found, key=lambda each: (each[0].sensor != "a", not _shows_gravity(each[1]))
        )
        if not (chosen.unit or (chosen.sensor == "a" and unit == "g")):
            said = f"{unit} counts to a g" if unit.isdecimal() else unit
            job.warn(f"took {listed(chosen.names)} as acceleration in {said}.")
        if not is_ours and np.median(np.linalg.norm(acceleration_g, axis=0)) < 0.5:
            job.warn("its acceleration lacks gravity, so it shows no tilt. Record it with gravity.")
        taken = chosen.names.copy()
        for triple in filter(_is_rotation, triples):
            if rotation_dps is None and (scale := _dps_per_unit(triple, unit, job)):
                rotation_dps = scale * np.array([signals[name] for name in triple.names])
                taken += triple.names
        others = [name for name in signals if name not in taken and _is_spare(name, recording)]
        if others := [] if is_ours else others:
            job.warn(f"left out {listed(others)}: one accelerometer and one gyroscope are read.")
        signals = {name: values for name, values in signals.items() if name not in taken + others}
    strays = [name for name in signals if is_axis(name) or name in GYRO_AXES]
    strays += [
        name for each in triples if not each.sensor for name in each.names if name in signals
    ]
    if strays:
        job.warn(
            f"took {listed(strays)} for signals. Acceleration needs three axes, named like ax or "
            "`acc x (m/s^2)`. A gyroscope needs all of ax, ay, az, gx, gy and gz."
        )
    units = {name: unit for name, unit in recording.units.items() if name in signals}
    return replace(
        recording,
        signals=signals,
        units=units,
        acceleration_g=acceleration_g,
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
        _Triple(*key, [names[axis] for axis in "xyz"])
        for key, names in groups.items()
        if names.keys() >= set("xyz")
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


def _shows_gravity(rows: Floats) -> bool:
    return bool(abs(np.median(np.linalg.norm(rows, axis=0)) - 1) < 0.25)


def _acceleration_unit(triple: _Triple, rows: Floats, is_ours: bool, job: Job) -> str | None:
    """A key of _G_PER_UNIT, or the counts in a g. With no unit named, gravity shows it."""
    if triple.unit in _G_PER_UNIT:
        return triple.unit
    if triple.sensor == "a" and is_ours:
        return "g"
    # Sensor Logger calls every sensor's axes x, y and z, and names the file after the sensor.
    is_named = _ACCELERATION.search(triple.sensor or Path(job.name).name.lower())
    if not is_named and (triple.sensor or triple.unit or is_ours):
        return None
    scales = _G_PER_UNIT | {str(counts): 1 / counts for counts in _COUNTS_PER_G if is_named}
    sizes = np.linalg.norm(rows, axis=0)
    for unit, scale in scales.items():
        if _shows_gravity(rows * scale) and (is_named or np.std(sizes * scale) < 0.25):
            return unit
    if triple.sensor == "a":
        return "g"
    return "m/s2" if is_named and np.median(sizes) < _GRAVITY_M_S2 else None


def _dps_per_unit(triple: _Triple, acceleration_unit: str, job: Job) -> float | None:
    """With no unit named, it goes with the accelerometer's. Nothing shows the range of counts."""
    if triple.unit or acceleration_unit.isdecimal():
        return _DPS_PER_UNIT.get(triple.unit)
    is_si = acceleration_unit == "m/s2" or "rotation" in triple.sensor
    unit = "rad/s" if is_si else "deg/s"
    if is_si or triple.sensor != "g":
        job.warn(f"took {listed(triple.names)} as rotation in {unit}. A name can give the unit.")
    return _DPS_PER_UNIT[unit]
