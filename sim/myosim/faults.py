"""Things that go wrong during a run, as in `power:left@10-15`."""

import re
from collections.abc import Callable, Collection

from myosim.errors import SimulatorError
from myosim.world import World

Fault = Callable[[World], None]  # puts itself on the world's agenda

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_SPAN = rf"@{_NUMBER}(?:-{_NUMBER})?"
EXAMPLES = "power:left@10-15, loss:0.2@5-20 or stall:master:50@12"


def parse_fault(spec: str, boards: Collection[str]) -> Fault:
    def refuse(cause: str) -> SimulatorError:
        return SimulatorError(f"fault {spec!r}: {cause}. Write it like {EXAMPLES}.")

    def board(name: str) -> str:
        if name not in boards:
            raise refuse(f"there is no board {name!r}, only {', '.join(boards)}")
        return name

    def span(match: re.Match[str], begin: Fault, end: Fault) -> Fault:
        """Without an end time, the fault lasts for the rest of the run."""
        start_text, end_text = match.groups()[-2:]
        if end_text and float(end_text) <= float(start_text):
            raise refuse("it ends before it starts")

        def schedule(world: World) -> None:
            world.at(float(start_text), lambda: begin(world))
            if end_text:
                world.at(float(end_text), lambda: end(world))

        return schedule

    if match := re.fullmatch(rf"power:(\w+){_SPAN}", spec):
        name = board(match[1])
        return span(
            match,
            lambda world: world.boards[name].power_off(),
            lambda world: world.boards[name].power_on(),
        )
    if match := re.fullmatch(rf"loss:{_NUMBER}{_SPAN}", spec):
        loss = float(match[1])
        if loss > 1:
            raise refuse("loss is a fraction from 0 to 1")
        return span(
            match,
            lambda world: world.radio.losses.append(loss),
            lambda world: world.radio.losses.remove(loss),
        )
    if match := re.fullmatch(rf"stall:(\w+):{_NUMBER}@{_NUMBER}", spec):
        name, stall_us, time_s = board(match[1]), round(float(match[2]) * 1000), float(match[3])
        return lambda world: world.at(time_s, lambda: world.boards[name].stall(stall_us))
    raise refuse("not understood")
