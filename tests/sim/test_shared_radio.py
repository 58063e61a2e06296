"""One radio for all of a board's links, discovery's round trips, and the time that code takes."""

import ast
from pathlib import Path

import numpy as np
import pytest

from myosim.air_time import Policy
from myosim.board.costs import COSTS
from myosim.central import Central
from myosim.flash_image import FIRMWARE_ROOT, write_flash
from myosim.radio import Radio, Station
from myosim.world import World
from myosynth.rig import Rig
from support import add_program, said

FRAME = ["write", 16, "00" * 20, False]


def carried(policy, apart_us, packet=FRAME):
    """Packets that each of two links of one interval carries in 100 events, the older first."""
    radio, master, bands = Radio(0), Station("master", "m"), [Station(each, each) for each in "ab"]
    radio.policy = policy
    for band, start_us in zip(bands, (0, apart_us), strict=True):
        radio.command(master, start_us, "advertise", 20_000, ["", ""], True)
        radio.command(band, start_us, "connect", "m", 10**6, 7_500_000)
        radio._open_link(band, master, 7_500_000)
    counts = dict.fromkeys(bands, 0)
    radio.listeners.append(lambda _, sender, __: counts.update({sender: counts[sender] + 1}))
    offered = dict(counts)
    while (now_us := radio.next_event_us()) <= 101 * 7500 - 1:
        for number, band in enumerate(bands, 1):
            if offered[band] == counts[band]:
                offered[band] += 1
                radio.command(band, now_us, "send", number, packet)
        radio.run_events(now_us)
    return list(counts.values())


@pytest.mark.parametrize(
    ("policy", "apart_us", "counts"),
    [
        (Policy.TAKE_TURNS, 1500, [100, 100]),
        (Policy.TAKE_TURNS, 700, [50, 50]),
        (Policy.OLDER_WINS, 700, [100, 0]),
        (Policy.OLDER_WINS, 6800, [100, 0]),
    ],
)
def test_events_that_overlap_cost_one_of_them(policy, apart_us, counts):
    assert carried(policy, apart_us) == counts


def test_a_long_packet_holds_the_radio_for_longer():
    assert carried(Policy.OLDER_WINS, 1500, ["write", 16, "00" * 244, False]) == [100, 0]


@pytest.mark.parametrize(
    ("options", "band_trips"), [({}, 5), ({"ble_midi": True, "original_bands": True}, 8)]
)
def test_discovery_costs_its_round_trips(options, band_trips, tmp_path):
    rig, requests = Rig(master=options), {"left": 0, "laptop": 0}
    with World() as world:
        for role in ("master", "left"):
            write_flash(tmp_path / role, role, {"settings.json": rig.settings(role)})
            world.add_board(role, tmp_path / role)
        laptop = Central(world, "laptop")
        laptop.connect(world.boards["master"].station.address)

        def count(_, sender, packet):
            if packet[0] in ("discover", "mtu", "read") and sender.name in requests:
                requests[sender.name] += 1

        world.radio.listeners.append(count)
        world.run_until(3)
    assert laptop.attributes
    assert requests["left"] == band_trips and 15 <= requests["laptop"] <= 24


def test_a_stale_handle_cannot_be_disconnected(engine):
    with World(engine=engine) as world:
        board = add_program(world, "ble = bluetooth.BLE(); ble.active(True); ble.gap_disconnect(1)")
        world.run_until(0.5)
    assert "-128" in board.exceptions[0][1]


HANDLED = """
ble = bluetooth.BLE(); ble.active(True)
events = []
ble.irq(lambda event, data: events.append(event))
for _ in range(5):
    ble.gap_scan(3)
    time.sleep_us(20_000)
    ble.gap_scan(None)
for wait in ("time.sleep_us(9000)", "time.sleep_ms(9)", "machine.idle()", "time.sleep_ms(30)"):
    eval(wait)
    print(len(events))
"""


def test_the_handler_gets_one_event_each_time_that_the_lock_is_released(engine):
    with World(engine=engine) as world:
        board = add_program(world, HANDLED)
        world.run_until(1)
    assert said(board) == ["0", "1", "2", "5"]


LATE = """
from myocore import {module}
stamps = []
Timer(0, freq=1000, callback=lambda _: stamps.append(time.ticks_us()))
time.sleep_ms(3)
started_us = time.ticks_us()
{call}
print(time.ticks_diff(time.ticks_us(), started_us))
time.sleep_ms(3)
print(max(time.ticks_diff(later, earlier) for earlier, later in zip(stamps, stamps[1:])))
"""


@pytest.mark.parametrize(
    ("module", "call", "took_us", "gap_us"),
    [
        ("handshake", "handshake.hmac_sha256(b'', b'')", 2100, 1000),
        (
            "gyro_offset, viper",
            "gyro_offset.learn_offset(gyro_offset.offset_words(), *[viper.words(30, 1 << 29)] * 2)",
            930,
            1750,
        ),
    ],
    ids=["bytecode", "viper"],
)
def test_code_takes_its_time_and_only_bytecode_lets_ticks_in(engine, module, call, took_us, gap_us):
    source = LATE.format(module=module, call=f"time.sleep_us(760); started_us += 764; {call}")
    write_flash(Path("board"), "left", {})
    with World(engine=engine) as world:
        board = add_program(world, source)
        world.run_until(0.5)
    assert np.array(said(board), int) == pytest.approx([took_us, gap_us], abs=120)


def test_the_table_of_costs_names_the_firmwares_functions_and_their_kind():
    for module, costs in COSTS.items():
        tree = ast.parse((FIRMWARE_ROOT / f"{module.replace('.', '/')}.py").read_text("utf-8"))
        is_native = {
            f"{getattr(owner, 'name', '')}.{each.name}".lstrip("."): bool(each.decorator_list)
            for owner in [tree, *(each for each in tree.body if isinstance(each, ast.ClassDef))]
            for each in owner.body
            if isinstance(each, ast.FunctionDef)
        }
        assert {name: is_native.get(name) for name in costs} == {
            name: kind for name, (_, kind) in costs.items()
        }
