"""The simulated board punishes what a real ESP32 punishes, under both engines."""

import re
from pathlib import Path

import numpy as np
import pytest

from myosim import process
from myosim.errors import SimulatorError
from myosim.signals import Signal
from myosim.world import World
from support import add_program, said


@pytest.fixture
def world(engine):
    with World(engine=engine) as world:
        yield world


def printed(world, source, seconds=1, signals=None):
    board = add_program(world, source, signals=signals)
    world.run_until(seconds)
    assert board.exceptions == []
    return [int(word) for word in said(board)]


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("Timer(-1)", "ValueError"),
        ("Timer(4)", "ValueError"),
        ("Timer(0).init(freq=10, callback=print, hard=True)", "ValueError"),
        ("Timer(0).init(period=0.5, callback=print)", "TypeError"),
        ("Pin(34, Pin.OUT)", "ValueError"),
        ("Pin(24)", "ValueError"),
        ("Pin(7, Pin.OUT)", "Panic"),
        ("ADC(Pin(21))", "ValueError"),
        ("DAC(Pin(27))", "ValueError"),
        ("DAC(Pin(25)).write(256)", "ValueError"),
        ("DAC(Pin(25)); DAC(Pin(25))", "OSError: -259"),
        ("DAC(Pin(25)).deinit()", "AttributeError"),
        ("PWM(Pin(22)).duty_u16(65536)", "ValueError"),
        ("PWM(Pin(22)).duty_u16(0.5)", "TypeError"),
        ("PWM(Pin(35))", "ValueError"),
        ("[PWM(p, freq=100 + p) for p in (2, 4, 5, 12, 13, 14, 15, 18, 19)]", "RuntimeError"),
        ("I2C(0).readfrom_mem(0x68, 0x75, 1)", "OSError: .*19"),
        ("[micropython.schedule(id, 0) for _ in range(9)]", "RuntimeError"),
        ("alias = micropython.viper", "AttributeError"),
        ("time.sleep_ms(0.5)", "TypeError"),
        ("time.monotonic()", "AttributeError"),
        ("import typing", "Import|ModuleNotFound"),
        ("import numpy", "Import|ModuleNotFound"),
    ],
)
def test_misuse_fails(world, source, error):
    board = add_program(world, source)
    world.run_until(0.4)
    assert re.search(error, board.exceptions[0][1])


COUNT_TICKS = """
    stamps = []
    Timer(0).init(freq=1000, callback=lambda _: stamps.append(time.ticks_us()))
"""


def test_a_stall_keeps_eight_ticks_and_runs_them_back_to_back(world):
    source = (
        COUNT_TICKS
        + """
    time.sleep_ms(200)
    gaps = [time.ticks_diff(b, a) for a, b in zip(stamps, stamps[1:])]
    print(len(stamps), sum(gap < 200 for gap in gaps))
    """
    )
    world.at(0.35, lambda: world.boards["board"].stall(50_000))
    count, crowded = printed(world, source)
    assert count == pytest.approx(200 - 50 + 8, abs=1)
    assert crowded in (7, 8)


def test_a_flash_write_loses_ticks_outright(world):
    source = (
        COUNT_TICKS
        + """
    with open("note", "w") as file:
        file.write("x")
    time.sleep_us(100)
    print(len(stamps))
    """
    )
    assert printed(world, source)[0] <= 1


def test_printing_blocks_once_the_fifo_is_full(world):
    source = """
    start = time.ticks_ms()
    print(" " * 1280)
    print(time.ticks_diff(time.ticks_ms(), start))
    """
    assert printed(world, source) == [pytest.approx(100, abs=2)]


def test_an_exception_in_a_callback_is_reported_and_the_timer_goes_on(world):
    board = add_program(world, "Timer(0).init(period=100, callback=lambda _: 1 // 0)")
    world.run_until(0.65)
    assert len(board.exceptions) == 3


def test_the_timer_period_is_truncated_to_its_clock(world):
    source = """
    stamps = []
    Timer(0).init(freq=512, callback=lambda _: stamps.append(time.ticks_us()))
    time.sleep_ms(2100)
    print(time.ticks_diff(stamps[1024], stamps[0]))
    """
    assert printed(world, source, 2.5) == [pytest.approx(1024 * 1953.1, abs=3)]


def test_clocks_wrap_in_every_run(world):
    source = """
    ms, us = time.ticks_ms(), time.ticks_us()
    time.sleep_ms(7000)
    print(int(time.ticks_ms() < ms), int(time.ticks_us() < us))
    print(time.ticks_diff(time.ticks_ms(), ms))
    """
    assert printed(world, source, 8) == [1, 1, pytest.approx(7000, abs=1)]


def test_boards_drift_apart(world):
    boards = [
        add_program(world, "time.sleep(10); Pin(2, Pin.OUT, value=1)", name) for name in "abc"
    ]
    world.run_until(10.4)
    times_s = np.arange(10.29, 10.31, 1e-6)
    late_us = [np.argmax(board.pins[2].is_high(times_s)) - 10_000 for board in boards]
    assert len(set(late_us)) == 3
    assert np.abs(late_us).max() < 450


def test_the_adc_is_blind_near_zero_noisy_and_saturates(world):
    levels = {f"adc{pin}": Signal.of([mv]) for pin, mv in ((32, 60), (33, 1650), (34, 3300))}
    source = """
    low, middle, high = (ADC(Pin(pin), atten=ADC.ATTN_11DB) for pin in (32, 33, 34))
    print(low.read(), low.read_uv(), high.read(), ADC(Pin(33)).read())
    print(*(middle.read() for _ in range(300)))
    """
    low, low_uv, high, unattenuated, *middle = printed(world, source, signals=levels)
    assert (low, high, unattenuated) == (0, 4095, 4095)
    assert low_uv > 0 and low_uv % 1000 == 0
    assert np.mean(middle) == pytest.approx(1912, abs=3)
    assert 3 < np.std(middle) < 7


@pytest.mark.parametrize(("rate_hz", "step"), [(1000, 1), (19_500, 16), (78_000, 64)])
def test_pwm_resolution_falls_with_frequency(world, rate_hz, step):
    source = f"print(PWM(Pin(22), freq={rate_hz}, duty_u16=65535).duty_u16())"
    assert printed(world, source) == [65536 - step]


def test_input_only_pins_have_no_pull_up(world):
    source = """
    for gpio in (18, 35):
        pin = Pin(gpio, Pin.IN, Pin.PULL_UP)
        print(sum(pin.value() for _ in range(100)))
    """
    pulled, floating = printed(world, source)
    assert pulled == 100
    assert 20 < floating < 80


def test_the_accelerometer_sleeps_until_woken_and_obeys_its_range(world):
    source = """
    import struct
    bus = I2C(0, sda=Pin(21), scl=Pin(22))
    def z():
        return struct.unpack(">h", bus.readfrom_mem(0x69, 0x3F, 2))[0]
    print(bus.scan()[0], bus.readfrom_mem(0x69, 0x75, 1)[0], z())
    bus.writeto_mem(0x69, 0x6B, b"\\x01")
    time.sleep_ms(50)
    print(z())
    time.sleep_ms(60)
    print(z())
    bus.writeto_mem(0x69, 0x1C, b"\\x18")
    print(z())
    """
    board = add_program(world, source, signals={"az": Signal.of([-3000])})
    board.plug_accelerometer("mpu9250", 21, 22, 0x69)
    world.run_until(1)
    values = [int(word) for word in said(board)]
    assert values == [0x69, 0x71, 0, 0, -32768, pytest.approx(-3 * 2048, abs=50)]


def test_a_stuck_bus_times_out(world):
    board = add_program(world, "I2C(0).readfrom_mem(0x68, 0, 1)")
    board.jam_i2c(19, True)
    world.run_until(1)
    [(time_s, text)] = board.exceptions
    assert time_s == pytest.approx(0.35, abs=0.001)
    assert re.search("116|ETIMEDOUT", text)


def test_the_watchdog_outlives_the_program_and_resets_the_board(world):
    assert printed(world, "print(machine.reset_cause()); WDT(timeout=500)", 1.5) == [1, 3]


def test_a_power_cut_loses_what_was_not_flushed(world):
    source = """
    file = open("/note", "w")
    file.write("kept")
    file.flush()
    file.write(" lost")
    """
    board = add_program(world, source)
    world.run_until(1)
    board.power_off()
    assert Path("board/note").read_text() == "kept"


def test_a_loop_that_never_yields_is_named(world, monkeypatch):
    monkeypatch.setattr(process, "HUNG_AFTER_S", 2)
    add_program(world, "while True: pass")
    with pytest.raises(SimulatorError, match="neither sleeps"):
        world.run_until(1)
