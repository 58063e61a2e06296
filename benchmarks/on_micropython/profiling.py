"""Times the functions that the simulator charges for, each without the others that it calls."""

import builtins
import sys

_OVERHEAD_CALLS = 20_000
_INTERRUPTED_US = 500  # no function takes so long on a desktop


def profile(sim_folder, platform, now_us):
    """By name, as it will fill: the calls, and their microseconds."""
    sys.path.append(sim_folder)
    from myosim.board.costs import wrapping_import

    totals = {}
    inner = [0, 0]  # the time in timed functions below this one, and how many were called
    overhead_us = [0, 0]  # of timing a call: as it sees itself, and as its caller sees it too

    def timed(function, module, name):
        total = totals[module + ":" + name] = [0, 0]

        def call(*arguments):
            outer_us, outer_calls = inner
            inner[0] = inner[1] = 0
            started_us = now_us()
            value = function(*arguments)
            took_us = now_us() - started_us & 0x3FFFFFFF
            own_us = took_us - inner[0] - overhead_us[0] - inner[1] * overhead_us[1]
            if own_us < _INTERRUPTED_US:
                total[0] += 1
                total[1] += own_us
            inner[0], inner[1] = outer_us + took_us, outer_calls + 1
            return value

        return call

    def call_one(function):
        function(0)

    callers = [timed(call_one, "", name) for name in ("plain", "timed")]
    nothing = timed(abs, "", "inner")
    for _ in range(_OVERHEAD_CALLS):
        callers[0](abs)
        callers[1](nothing)
    plain_us, timed_us, inner_us = (
        totals.pop(name)[1] / _OVERHEAD_CALLS for name in (":plain", ":timed", ":inner")
    )
    overhead_us[:] = inner_us, timed_us - plain_us
    platform.sleep_us = timed(platform.sleep_us, "", "waiting")
    builtins.__import__ = wrapping_import(timed)
    return totals
