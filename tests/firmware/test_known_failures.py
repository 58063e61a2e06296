"""Failures met on real boards that no other test module covers. See docs/faults.md."""

import asyncio
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myosim.central import Central
from myosim.world import World
from myosynth.boards.capture import Capture, Prompt
from myosynth.link.ble_link import ble_link
from myosynth.rig import Rig
from myosynth.simulation.live_rig import running
from myosynth.simulation.performance import powered
from playing import AT_REST, is_sounding
from support import add_program, plan_for, said


def test_a_soft_reset_frees_neither_a_dac_nor_the_watchdog(engine):
    with World(engine=engine) as world:
        board = add_program(world, "print(machine.reset_cause()); DAC(Pin(25)); WDT(timeout=1000)")
        world.at(0.5, lambda: board.write_serial(b"\x04"))
        world.run_until(1.8)
    assert [word for word in said(board) if word.isdigit()] == ["1", "5", "3"]
    assert ["-259" in text for _, text in board.exceptions] == [True]


def test_the_radio_starts_before_the_role_takes_any_memory():
    with powered(plan_for(AT_REST.format(1)), Path()) as performance:
        Path("left/myoboard/band.py").write_text(
            "import bluetooth\nprint(bluetooth.BLE().active())"
        )
        performance.world.run_until(0.5)
    assert performance.world.boards["left"].console.startswith("True")


def test_a_slow_laptop_gets_every_sample_with_the_boards_own_time():
    async def record():
        async with running(Rig(), ["left"], speed=5) as live:
            slow = replace(live, laptop=Central(live.world, "slow laptop", interval_us=60_000))
            async with ble_link(Rig(), "left", slow.backend) as link:
                capture = Capture(await link.request("status"))
                await capture.run(link, [Prompt("", 2)])
        return capture

    capture = asyncio.run(record())
    assert capture.lost_samples == 0
    assert np.diff(capture.recording().time_s) == pytest.approx(0.001)


def test_a_link_that_dies_before_it_is_reported_does_not_stop_the_advertising():
    plan = plan_for(AT_REST.format(2.5), fault_specs=["power:left@0-1.2", "power:right@0-1.2"])
    with powered(plan) as performance:
        world = performance.world
        phone = Central(world, "phone")
        phone.connect(world.boards["master"].station.address)
        world.after_step.append(lambda: phone.link and phone.disconnect())
        world.run_until(2.5)
    assert not phone.is_connecting
    assert is_sounding(performance, 2.3, 2.5)
