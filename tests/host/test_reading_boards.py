import re

import numpy as np
import pytest

from recording_files import converted, refusal, saved
from support import myosynth

ROWS = 700
MICROVOLTS = np.random.default_rng(2).normal(0, 900, (ROWS, 16)).round(2)
BYTE = list(range(256))
GANGLION_2 = [0, *np.repeat(range(1, 101), 2)]


def board_rows(channels=8, rate_hz=250, cycle=BYTE, others=10, start=5):
    """BrainFlow's columns. The stamps come twenty samples at a time."""
    rows = np.zeros((ROWS, 1 + channels + 3 + others + 2))
    rows[:, 0] = np.take(cycle, np.arange(ROWS) + start, mode="wrap")
    rows[:, 1 : 1 + channels] = MICROVOLTS[:, :channels]
    rows[3::10, 1 + channels : 4 + channels] = (0.04, -0.5, 0.86)
    rows[:, -2] = 1.608e9 + np.arange(ROWS) // 20 * 20 / rate_hz
    return rows


def brainflow(rows):
    return ["\t".join(f"{value:.6f}" for value in row) for row in rows]


def gui_5(rows, channels=8, rate_hz=250, is_late=False):
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(channels))]
    names += [f"Accel Channel {n}" for n in range(3)]
    names += ["Other"] * (rows.shape[1] - len(names) - 2) + ["Timestamp"] + ["Other"] * is_late
    return [
        "%OpenBCI Raw EEG Data",
        f"%Number of channels = {channels}",
        f"%Sample Rate = {rate_hz} Hz",
        ", ".join([*names, "Timestamp (Formatted)"]),
        *(
            ", ".join(map(str, row[:-2]))
            + f", {row[-2] / 1e9:.12f}E9"
            + f", {row[-1]}" * is_late
            + f", 2020-12-15 02:40:{row[-2] - 1.608e9:06.3f}"
            for row in rows
        ),
    ]


def gui_3(rows, channels=8, rate_hz=250):
    lines = [f"{row[0]:.0f}, " + ", ".join(map(str, row[1 : channels + 4])) for row in rows]
    return ["%OpenBCI Raw EEG Data", "%", f"%Sample Rate = {rate_hz}.0 Hz", *lines]


@pytest.mark.parametrize(
    ("channels", "rate_hz", "cycle", "others"),
    [
        (8, 250, BYTE, 10),
        (16, 125, BYTE[::2], 10),
        (16, 125, BYTE[1::2], 10),
        (16, 250, BYTE, 10),
        (4, 200, range(201), 5),
        (4, 200, GANGLION_2, 5),
        (4, 200, [0, *np.repeat(range(101, 201), 2)], 5),
        (4, 200, np.repeat(range(100), 2), 5),
        (4, 200, np.repeat(range(100, 200), 2), 5),
    ],
)
@pytest.mark.parametrize("write", [gui_3, gui_5, lambda rows, *_: brainflow(rows)])
def test_time_comes_from_the_counter_on_every_board(write, channels, rate_hz, cycle, others):
    rows = board_rows(channels, rate_hz, cycle, others)
    kept = np.delete(np.arange(ROWS), range(301, 307))
    columns, warnings = converted(write(rows[kept], channels, rate_hz))
    assert list(columns) == ["time_s", *(f"ch{n + 1}" for n in range(channels)), "ax", "ay", "az"]
    assert columns["time_s"] == pytest.approx(kept / rate_hz)
    assert (columns[f"ch{channels}"] == MICROVOLTS[kept, channels - 1]).all()
    assert set(columns["ay"]) == {-0.5}
    assert re.fullmatch(r"Warning: input: 6 samples are missing, .* line 30\d\.\n", warnings)


@pytest.mark.parametrize(("channels", "button"), [(8, 16), (16, 24)])
@pytest.mark.parametrize("is_late", [False, True])
def test_each_press_of_d17_is_a_trial(channels, button, is_late):
    rows = board_rows(channels)
    rows[:40, button] = rows[300:420, button] = rows[100:200, button - 1] = 1
    trials = converted(gui_5(rows, channels, is_late=is_late))[0]["trial"]
    assert trials.tolist() == ["1"] * 40 + [""] * 260 + ["2"] * 120 + [""] * 280


def test_version_5_is_known_by_its_width_without_names_or_a_channel_count():
    title, _, rate, _, *samples = gui_5(board_rows())
    assert list(converted([title, rate, *samples])[0])[8:] == ["ch8", "ax", "ay", "az"]


def test_accelerometer_bytes_are_not_a_button():
    rows = board_rows()
    rows[::10, 16] = np.arange(70)
    assert "trial" not in converted(gui_5(rows))[0]


@pytest.mark.parametrize("write", [brainflow, lambda rows: gui_5(rows, is_late=True)])
def test_markers_are_labels(write):
    rows = board_rows()
    rows[50, -1] = 3
    assert converted(write(rows))[0]["label"][49:52].tolist() == ["", "3", ""]


def test_stamps_show_a_loss_that_the_counter_cannot_and_a_stall_is_none():
    rows = board_rows()
    stalled = rows.copy()
    stalled[200:500, -2] = rows[500, -2]
    assert converted(gui_5(stalled))[0]["time_s"][-1] == pytest.approx(699 / 250)
    columns, warnings = converted(gui_5(np.delete(rows, range(200, 456), axis=0)))
    assert columns["time_s"][199:201] == pytest.approx([199 / 250, 456 / 250])
    assert "256 samples are missing" in warnings


def test_decimal_commas_between_commas():
    lines = gui_3(board_rows())
    assert converted([line.replace(".", ",") for line in lines])[0]["ch8"] == pytest.approx(
        MICROVOLTS[:, 7]
    )


def test_brainflow_with_rounded_stamps_needs_a_rate():
    rows = board_rows()
    rows[:, -2] = 1.608e9
    assert "--rate" in refusal(brainflow(rows))
    assert converted(brainflow(rows), "--rate", 500)[0]["time_s"][-1] == 699 / 500


def test_a_rounded_stamp_that_ticks_once_is_no_pause():
    rows = board_rows()
    rows[:, -2] = 1.608e9 + 10_000 * (np.arange(ROWS) > 300)
    assert converted(brainflow(rows), "--rate", 500)[0]["time_s"][-1] == 699 / 500


def test_a_hole_in_a_channel_is_reported_with_its_line():
    rows = board_rows()
    rows[10, 2] = np.nan
    assert "line 15: exg channel 1" in refusal(gui_5(rows))
    assert "699 samples" in myosynth("inspect", saved(gui_5(rows))).out


@pytest.mark.parametrize(
    ("name", "samples", "rate_hz", "channel", "first"),
    [
        ("openbci_2016_cyton.txt", 2712, 250, "ch2", 22555.77),
        ("openbci_v4_cyton.txt", 1507, 250, "ch8", 1740.11),
        ("openbci_v5_sample_no_column_names.txt", 1150, 250, "ch8", 1740.11),
        ("openbci_v6_sample.txt", 1281, 250, "ch8", 1740.11),
        ("esp32_serial_somach.csv", 238, 250, "ch2", 1980),
        ("eegmmidb_S001R01_cut.edf", 2080, 160, "fc5", -16),
        ("edfplus_subsecond.edf", 89_344, 128, "fp1", 6.2473),
        ("biosemi_4ch.bdf", 5000, 500, "c3", 9081.9486),
    ],
)
def test_real_files(data, name, samples, rate_hz, channel, first):
    columns, _ = converted(data / "formats" / name)
    assert np.allclose(columns["time_s"], np.arange(samples) / rate_hz)
    assert columns[channel][0] == pytest.approx(first, abs=1e-3)


def test_a_real_header_with_no_samples(data):
    path = data / "formats" / "openbci_header_only.txt"
    assert "no samples" in myosynth("inspect", path, expect=1).err
