"""MATLAB files. The arrays of one length are the columns of a table."""

import re
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from myosynth.recordings.reading import captures, cells
from myosynth.recordings.reading.current_file import Job, listed, plain
from myosynth.recordings.reading.headers import Header
from myosynth.recordings.reading.matlab_elements import checked_pieces
from myosynth.recordings.reading.source import check_expansion, counted_chunks
from myosynth.recordings.reading.table import table_of
from myosynth.recordings.recording import Recording

Variables = dict[str, NDArray[Any]]

# Version 4, which PhysioNet uses, has no title: a type, a shape, no imaginary part, and a name.
_VERSION_4 = re.compile(rb"[\0\n\x14\x1e(23]\0{3}.{8}\0{4}[\2-@]\0{3}[a-zA-Z]", re.DOTALL)
_RATE_NAMES = (  # the surest first
    r"fs(amp(le)?)?|sr|sfreq|srate|sampl(e|ing)_?(rate|freq\w*)(_?hz)?",
    r"freq(uency)?|rate(_?hz)?",
)


def recognises(start: bytes) -> bool:
    has_title = start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI")
    return has_title or bool(_VERSION_4.match(start))


def read(file: BinaryIO, job: Job) -> tuple[str, Recording]:
    start = file.read(128)
    file.seek(0)
    with job.refusing_damage("MATLAB file"), warnings.catch_warnings(action="ignore"):
        load = _hdf5_variables if start.startswith(b"MATLAB 7.3") else _variables
        variables = load(file, job)
    short = {name: plain(name.rpartition(".")[2]) for name in variables}
    rates_hz = [
        float(values.item())
        for form in _RATE_NAMES
        for name, values in variables.items()
        if values.size == 1 and values.dtype.kind != "U" and re.fullmatch(form, short[name])
    ]
    # There are more samples than channels, whichever way round they are stored.
    arrays = {
        name: values.T if values.shape[0] < values.shape[1] else values
        for name, each in variables.items()
        if each.size > 1 and each.squeeze().ndim <= 2
        for values in [np.atleast_2d(each.squeeze())]
    }
    if cubes := [name for name, each in variables.items() if each.squeeze().ndim > 2]:
        job.warn(f"left out {listed(cubes)}, with more than two dimensions.")
    numeric = [name for name in arrays if arrays[name].dtype.kind != "U"]
    if not numeric:
        raise job.error(
            "holds no vector or matrix of numbers. If it holds a MATLAB table, save that as CSV "
            "with writetable."
        )
    numeric.sort(key=lambda name: (-len(arrays[name]), -arrays[name].size))
    main = numeric[job.chosen_part(numeric, "variable", is_quiet=True)]
    taken = [name for name in arrays if len(arrays[name]) == len(arrays[main])]
    signals = [name for name in numeric if name in taken and not cells.has_role(short[name])]
    if job.hints.part:
        named = [plain(each or "") for each in (job.hints.label_column, job.hints.time_column)]
        asked = (main, *(name for name in taken if short[name] in named))
        taken = [name for name in taken if name in asked or cells.has_role(short[name])]
    elif others := [name for name in numeric if name not in taken]:
        job.warn(f"read {listed(taken)}, and left out {listed(others)}. --part chooses a variable.")
    elif len(signals) > 1 and arrays[main].shape[1] > 1:  # beside a matrix, they are something else
        job.warn(
            f"took all of {listed(signals)} as signals. --part chooses one variable, "
            "and --label-column the labels."
        )

    job.check_channels(sum(arrays[name].shape[1] for name in taken))
    names, columns = list[str](), list[NDArray[Any]]()
    for name in taken:
        width = arrays[name].shape[1]
        stem = short[name] if [short[each] for each in taken].count(short[name]) == 1 else name
        numbered = [f"{stem}{place + 1}" if len(taken) > 1 else "" for place in range(width)]
        names += [stem] if width == 1 else numbered
        columns += list(arrays[name].T)
    header = Header("MATLAB file", names, rate_hz=rates_hz[0] if rates_hz else None)
    return captures.read(table_of(header, columns, job), job)


def _variables(file: BinaryIO, job: Job) -> Variables:
    from scipy.io import loadmat

    if (data := file.read()).startswith(b"MATLAB"):
        for _ in counted_chunks(checked_pieces(data), job.packed_bytes(file), job.name):
            pass
    del data
    file.seek(0)
    return dict(_flattened(loadmat(file, simplify_cells=True), ""))


def _flattened(value: object, name: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """Arrays of numbers or of words, with the fields of a struct as name.field."""
    if isinstance(value, dict):
        for key, each in value.items():
            if not key.startswith("__"):
                yield from _flattened(each, f"{name}.{key}" if name else key)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(each, str) or not np.size(each) for each in items):
            yield name, np.array([each if isinstance(each, str) else "" for each in items], str)
        else:
            for place, each in enumerate(items, 1):
                yield from _flattened(each, f"{name}{place}")
    elif (array := np.asarray(value)).dtype.kind in "biufU":
        yield name, array


def _hdf5_variables(file: BinaryIO, job: Job) -> Variables:
    try:
        import h5py
    except ImportError as error:
        raise job.error(
            "is a MATLAB 7.3 file, which needs the h5py package. Run `pip install h5py`."
        ) from error

    packed_bytes = job.packed_bytes(file)
    with h5py.File(file) as store:
        paths = list[str]()
        store.visit(paths.append)
        arrays = {
            path.replace("/", "."): each
            for path in paths
            if isinstance(each := store[path], h5py.Dataset)
            and each.dtype.kind in "iuf"
            and not (path.startswith("#") or each.external or each.is_virtual)
            and each.attrs.get("MATLAB_class") != b"char"
            and "MATLAB_object_decode" not in each.attrs
        }
        check_expansion(sum(each.nbytes for each in arrays.values()), packed_bytes, job.name)
        return {name: np.asarray(each).T for name, each in arrays.items()}
