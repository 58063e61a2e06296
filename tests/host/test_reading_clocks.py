"""Clocks as computers and people write them, and the advice that errors give about them."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recording_files import COUNTS, advised, capture, in_one_folder, reading, refusal

UNIX_S = 1_700_000_000


def stamped(stamps, name="timestamp", form="{:.6f}"):
    rows = enumerate(stamps)
    return [f"{name},emg", *(f"{form.format(each)},{COUNTS[i % 600, 0]}" for i, each in rows)]


def in_bursts(count, rate_hz, burst, spacing_s=1e-5):
    rows = np.arange(count)
    return (rows // burst + 1) * burst / rate_hz + rows % burst * spacing_s


@in_one_folder
@given(
    rate_hz=st.sampled_from([50, 187.3, 250, 400, 1000]),
    burst=st.integers(4, 20),
    spacing_s=st.sampled_from([0, 2e-5, 1.5e-4]),
    clock=st.sampled_from([("time_s", 0, 1), ("Timestamp", UNIX_S, 1), ("time_ms", 0, 1000)]),
    gap_s=st.sampled_from([0, 1, 30]),
    seed=st.integers(0, 9),
)
def test_a_steady_clock_is_fitted_through_bursts(rate_hz, burst, spacing_s, clock, gap_s, seed):
    name, start_s, ticks_per_s = clock
    waits_s = np.random.default_rng(seed).uniform(0, 0.2 * burst / rate_hz, 40).repeat(burst)
    stamps_s = start_s + in_bursts(40 * burst, rate_hz, burst, spacing_s) + waits_s
    stamps_s[20 * burst :] += gap_s
    recording, warnings = reading(stamped(stamps_s * ticks_per_s, name))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=0.02)
    sizes = [take.stop - take.start for take in recording.takes]
    assert sizes == ([20 * burst] * 2 if gap_s else [40 * burst])
    assert "steady clock" in warnings


def test_packets_may_step_back():
    offsets_s = np.random.default_rng(0).normal(0, 0.012, 50).repeat(12)
    recording, _ = reading(stamped(UNIX_S + np.arange(600) / 256 + offsets_s, form="{:.3f}"))
    assert recording.time_s == pytest.approx(np.arange(600) / 256)


@pytest.mark.parametrize("start_s", [0, UNIX_S])
@pytest.mark.parametrize("stall_s", [0.1, 1.5])
def test_a_stall_that_catches_up_is_no_gap(start_s, stall_s):
    stamps_s = np.arange(3000) / 250
    late = slice(1000, 1000 + round(250 * stall_s))
    stamps_s[late] = stamps_s[late.stop] - 1e-3 + (stamps_s[late] - 4) / 2000
    recording, _ = reading(stamped(start_s + stamps_s))
    assert recording.time_s == pytest.approx(np.arange(3000) / 250)


def test_a_backlog_at_the_start_does_not_raise_the_rate():
    stamps_s = np.maximum(np.arange(3000) / 250, 0.5 + np.arange(3000) * 1e-4)
    assert reading(stamped(stamps_s))[0].time_s == pytest.approx(np.arange(3000) / 250)


@pytest.mark.parametrize(("burst", "spacing_s"), [(100, 0), (200, 1e-5), (500, 1e-5)])
def test_bursts_may_be_seconds_apart(burst, spacing_s):
    recording, _ = reading(stamped(UNIX_S + in_bursts(8 * burst, 100, burst, spacing_s)))
    assert recording.time_s == pytest.approx(np.arange(8 * burst) / 100)


def test_a_wild_stamp_and_a_clock_set_back_cost_no_row():
    stamps_s = UNIX_S + in_bursts(600, 200, 5, 0)
    stamps_s[100] += 5000
    stamps_s[400:] -= 3600
    recording, warnings = reading(stamped(stamps_s))
    assert (recording.rate_hz, recording.takes) == (200, [slice(0, 400), slice(400, 600)])
    assert "stamp on line 102" in warnings and "again on line 402" in warnings


def test_a_given_rate_is_used_and_checked_against_the_stamps():
    lines = stamped(in_bursts(400, 400, 4))
    assert reading(lines, rate_hz=401)[0].rate_hz == 401
    assert "time stamps show 400" in reading(lines, rate_hz=250)[1]


def test_a_boards_clock_keeps_its_own_gaps():
    ticks = np.delete(np.arange(600) * 4, range(100, 120))
    recording, _ = reading(stamped(ticks, "millis", "{}"))
    assert recording.time_s == pytest.approx(ticks / 1000)


@pytest.mark.parametrize(
    ("name", "step", "rows", "pause"),
    [("micros", 200, 25, 300_000), ("millis", 4, 250, 30_000), ("time_s", 0.004, 10, 0.3)],
)
def test_short_takes_of_an_exact_clock_are_not_bursts(name, step, rows, pause):
    ticks = np.arange(8 * rows) * step + np.arange(8).repeat(rows) * pause
    recording, warnings = reading(stamped(ticks, name))
    assert len(recording.takes) == 8 and "8 takes" in warnings


@pytest.mark.parametrize("form", ["{:.6f}", "12:00:{:06.3f}"])
def test_a_short_gap_in_steady_stamps_is_real(form):
    stamps_s = (np.arange(600) + np.random.default_rng(0).uniform(0, 0.3, 600)) / 250
    stamps_s[300:] += 0.2
    recording, _ = reading(stamped(stamps_s, form=form))
    assert recording.rate_hz == pytest.approx(250, abs=0.5) and len(recording.takes) == 2


def test_a_few_repeats_are_damage_unless_the_clock_is_too_coarse():
    repeated = np.sort([*range(600), 100, 200, 300])
    assert "line 103" in refusal(stamped(4 * repeated, "millis"))
    assert reading(stamped(repeated, "millis"))[0].rate_hz == pytest.approx(1005, abs=3)


def test_tiny_takes_are_reported_with_a_rate_that_joins_them():
    ticks = np.cumsum(np.tile([1] * 19 + [7], 30))
    lines = stamped(ticks, "time_ms", "{}")
    warnings = reading(lines)[1]
    assert "31 takes" in warnings and "rows a second" in warnings
    recording = advised(lines, warnings, "--time-column none --rate [0-9]+(?:\\.[0-9]+)?")
    assert len(recording.takes) == 1
    assert recording.seconds == pytest.approx(0.78, rel=0.01)


@pytest.mark.parametrize(
    "template",
    [
        "13:31:{s:02}:{us:06},{a}",
        "13:31:{s:02}:{ms:03},{a}",
        "2026-03-01T12:00:{s:02}.{ms:03}-05:00,{a}",
        "2026-03-01T12:00:{s:02}.{us:06}-0330,{a}",
        "2026-03-01 12:00:{s:02}.{ms:03} UTC,{a}",
        "2026-03-01 12:00:{s:02}.{ms:03} {a}",
        "3/1/2026 1:00:{s:02}.{ms:03} PM;{a}",
        "2026-03-01_12-00-{s:02}.{ms:03},{a}",
        "13:31:{s}:{ms},{a}",
        "31:{s:02}.{ms:03},{a}",
        "[12:00:{s:02}.{ms:03}] {a}",
        "{a} t=17000000{s:02}.{us:06}",
        "t=12:00:{s:02}.{ms:03} {a}",
        "{a}, time: 17000000{s:02}{ms:03}",
        "{a},17000000{s:02}{us:06}",
        "17000000{s:02}{us:06}000,{a}",
        "864{s:02}{us:06}000,{a}",
    ],
)
def test_clocks_have_many_spellings(template):
    rows = zip(range(0, 2_400_000, 4000), COUNTS[:, 0], strict=True)
    lines = [template.format(s=t // 10**6, ms=t // 1000 % 1000, us=t % 10**6, a=a) for t, a in rows]
    recording, _ = reading(lines)
    assert recording.time_s == pytest.approx(np.arange(600) / 250, abs=1e-6)
    assert [each.tolist() for each in recording.signals.values()] == [COUNTS[:, 0].tolist()]
    assert recording.labels is None


@pytest.mark.parametrize(
    ("before", "after"),
    [("12:59:59.{:03} PM", "1:00:00.{:03} PM"), ("01:59:59.{:03}-04:00", "01:00:00.{:03}-05:00")],
)
def test_noon_and_the_end_of_summer_time_are_no_gap(before, after):
    stamps = [form.format(ms) for form in (before, after) for ms in range(0, 1000, 10)]
    assert reading(stamped(stamps, form="{}"))[0].time_s == pytest.approx(np.arange(200) / 100)


@pytest.mark.parametrize("header", [[], ["label,a"]])
def test_a_new_value_on_every_row_is_no_label(header):
    recording, warnings = reading([*header, *capture("tick{i},{a}")], rate_hz=250)
    assert recording.labels is None and "left out the text" in warnings


@pytest.mark.parametrize("row", [0, 1, 30, 58])
@pytest.mark.parametrize("garble", ["{}9120", "9{}", "12"])
def test_a_garbled_time_is_blamed_on_its_own_line(row, garble):
    ticks = [str(5_000_000 + 10_000 * i) for i in range(60)]
    row += garble == "12"  # a first time that is merely early is no damage
    ticks[row] = garble.format(ticks[row])
    lines = stamped(ticks, "micros", "{}")
    error = refusal(lines)
    assert re.findall(r"line (\d+)", error) == [str(row + 2)]
    recording = advised(lines, error, "--skip-damaged")
    assert recording.signals["emg"].tolist() == np.delete(COUNTS[:60, 0], row).tolist()
    assert recording.time_s[-1] < 0.6


@pytest.mark.parametrize(
    ("lines", "option", "rate_hz"),
    [
        (capture("{i},{a}"), r"--time-column \d --time-unit ms", 1000),
        (["n,a", *capture("{i},{a}")], r"--time-column \d --time-unit ms", 1000),
        (stamped(np.arange(60) * 100, "time", "{}"), "--time-unit ms", 10),
        (stamped(in_bursts(400, 400, 4, 0), "recv"), r"--time-column \d", 400),
    ],
)
def test_the_option_that_an_error_suggests_gives_the_right_reading(lines, option, rate_hz):
    recording = advised(lines, refusal(lines), option)
    assert recording.rate_hz == pytest.approx(rate_hz)
    assert [each[:60].tolist() for each in recording.signals.values()] == [COUNTS[:60, 0].tolist()]


def test_skipping_is_not_suggested_where_it_would_cost_the_signal():
    lines = capture("{ms},{a}")
    lines[1::3] = capture("{ms},({a})")[1::3]
    error = refusal(["millis,a", *lines])
    assert "line 3" in error and "--skip-damaged" not in error


def test_no_clock_is_suggested_where_there_is_none():
    for lines in (capture("{a},{b}"), ["Counter,Channel1", *capture("{i},{a}")]):
        assert re.findall("--[a-z-]+", refusal(lines)) == ["--rate"]
    stuck = ["time,a", *capture("5,{a}")]
    recording = advised(stuck, refusal(stuck).replace("HZ", "250"), "--time-column none .*250")
    assert (recording.rate_hz, list(recording.signals)) == (250, ["a"])


@pytest.mark.parametrize(
    "lines",
    [
        ["0 5", *(f"{0.0003 + 0.0002 * i:.7f} {i % 7}" for i in range(1, 50))],
        ["0,5", *(f"{1000 + 4 * i},{i % 7}" for i in range(1, 50))],
        ["7,5", *capture("{a},{b}", 49)],
    ],
)
def test_a_whole_first_row_is_never_dropped(lines):
    recording, _ = reading(lines, rate_hz=250 if lines[0][0] == "7" else None)
    assert len(recording.time_s) == 50


def test_a_first_time_that_has_lost_a_digit_is_still_left_out():
    recording, warnings = reading("\n".join(capture("{ms},{a}"))[1:] + "\n")
    assert len(recording.time_s) == 59 and "line 1, which is cut" in warnings


@pytest.mark.parametrize(
    ("name", "start_s", "rate_hz", "rows", "pause_s"),
    [("time_s", 0, 4000, 300, 0.4), ("time", 0, 1000, 50, 0.4), ("time", UNIX_S, 250, 100, 0.032)],
)
def test_an_exact_clock_keeps_its_many_gaps(name, start_s, rate_hz, rows, pause_s):
    stamps_s = np.arange(12 * rows) / rate_hz + np.arange(12).repeat(rows) * pause_s
    recording, _ = reading(stamped(start_s + stamps_s, name))
    assert recording.time_s == pytest.approx(stamps_s, abs=1e-6)


@pytest.mark.parametrize(("opened_s", "stalls_s"), [(0.5, []), (0, [2, 7])])
def test_a_backlog_that_drains_slowly_does_not_raise_the_rate(opened_s, stalls_s):
    ready_s = np.maximum(np.ceil(np.arange(24_000) / 2) / 1000, opened_s)
    for start_s in stalls_s:
        ready_s[(ready_s > start_s) & (ready_s < start_s + 0.9)] = start_s + 0.9
    busy_s = np.cumsum(np.random.default_rng(0).uniform(2e-4, 4e-4, len(ready_s)))
    recording, warnings = reading(stamped(np.maximum.accumulate(ready_s - busy_s) + busy_s))
    assert (recording.rate_hz, len(recording.takes)) == (2000, 1) and "steady clock" in warnings


def test_time_s_may_be_too_coarse_for_its_rate():
    recording, warnings = reading(stamped(np.arange(3000) / 2000, "time_s", "{:.3f}"))
    assert (recording.rate_hz, len(recording.time_s)) == (2000, 3000) and "steady" in warnings


@pytest.mark.parametrize("name", ["ts", "times"])
def test_a_final_s_is_no_unit(name):
    assert reading([f"{name},ns", *capture("{ms},{a}")])[0].rate_hz == 250


@pytest.mark.parametrize(
    ("name", "per_s", "form"), [("time_s", 1, "{:.4f}"), ("us", 1e6, "{:.0f}")]
)
def test_a_fast_clock_with_some_jitter_keeps_its_takes(name, per_s, form):
    rows = np.arange(1500) + np.random.default_rng(0).uniform(0, 0.1, 1500)
    recording, _ = reading(stamped(per_s * (rows / 4000 + rows // 150 * 0.4), name, form))
    assert recording.rate_hz == pytest.approx(4000, rel=0.01) and len(recording.takes) == 10
