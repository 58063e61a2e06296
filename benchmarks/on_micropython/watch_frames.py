"""A master's boot.py that shows the simulator each frame as it is acted on, at no cost in time."""

from myocore.conductor import Conductor
from myosim.board.cpu import cpu

FIRST_PIN = 100  # for the left band, and the next for the right; no board has them


def watched(receive):
    def watch(conductor, frame):
        cpu.tell("pin", cpu.now_us, FIRST_PIN + frame.band, frame.time_us)
        receive(conductor, frame)

    return watch


Conductor.receive = watched(Conductor.receive)
