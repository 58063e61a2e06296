"""Short scenarios, and questions about what the master made of them."""

import numpy as np

from support import outputs_during

AT_REST = "[[step]]\nseconds = {}"


def steps(*changes, seconds=0.6):
    """A second to connect, then a step for each change."""
    return AT_REST.format(1) + "".join(
        f"\n[[step]]\nseconds = {seconds}\n{change}" for change in changes
    )


def settled(performance, index, seconds=0.6):
    end_s = 1 + (index + 1) * seconds
    return outputs_during(performance, end_s - 0.1, end_s - 0.01)


def is_sounding(performance, start_s, end_s):
    return outputs_during(performance, start_s, end_s).volume_volts.min() > 1.5


def is_silent(performance, start_s, end_s):
    outputs = outputs_during(performance, start_s, end_s)
    return outputs.volume_volts.max() == 0 and not outputs.sustain.any()


def flashes(performance, role, start_s):
    """How often a board's LED lights in the 2,048 ms that its patterns take."""
    led = performance.world.boards[role].pins[performance.plan.rig.settings(role)["led_pin"]]
    is_lit = led.is_high(start_s + np.arange(0, 2.048, 0.004))
    return int(np.sum(is_lit & ~np.roll(is_lit, 1)))
