"""Times viper kernels against the same source as bytecode, and prints JSON.

Arguments: the firmware's folder, and a gesture model.
"""

import json
import sys
from array import array

import micropython
from timing import best_us

sys.path.insert(0, sys.argv[1])


def load(name, as_viper):
    with open(sys.argv[1] + "/myocore/" + name + ".py") as file:
        source = file.read()
    names = {}
    exec(source if as_viper else source.replace("@micropython.viper", ""), names)
    return names


def noise(count):
    readings, seed = array("H", [0] * count), 1
    for index in range(count):
        seed = seed * 75 % 65537
        readings[index] = 1500 + seed % 1000
    return readings


def filters(as_viper):
    emg, samples = load("emg", as_viper), noise(10)
    meter = emg["LevelMeter"](2, "raw", 50)
    meter.add_block(samples, 0)
    kernel, state, notch, levels = emg["_follow_raw"], meter._state, meter._notch, meter.levels

    @micropython.native
    def run():
        kernel(samples, 0, 2, state, notch, levels)

    return run, state


def tree(as_viper):
    from myocore.model import Model

    with open(sys.argv[2]) as file:
        model = Model(json.load(file))
    extract, decide = load("features", as_viper)["extract"], load("recogniser", as_viper)["_decide"]
    table, levels, work = model.table, array("i", [2600, 2100]), array("i", [0] * 31)

    @micropython.native
    def run():
        extract(levels, 2, 4800, work)
        decide(table, work, 0, 0)

    return run, work


def voice(as_viper):
    from myocore.sound import SAWTOOTH, Sound

    player, sound = load("voice", as_viper)["Voice"](), Sound()
    sound.pitch_cents, sound.volume, sound.waveform, sound.sustain = 1900, 4000, SAWTOOTH, True
    return lambda: player.render(sound), player.block


KERNELS = {"filters": filters, "tree": tree, "voice": voice}

results = {}
for name, make in KERNELS.items():
    (viper, viper_out), (bytecode, bytecode_out) = make(True), make(False)
    speed_up = best_us(bytecode, 100) / best_us(viper, 100)
    results[name] = speed_up, any(viper_out) and list(viper_out) == list(bytecode_out)
print(json.dumps(results))
