"""The built-in voice: the four waveforms and the echo, as 16-bit samples."""

import math
from array import array

from myocore.sound import Sound
from myocore.viper import const, micropython, ptr16, ptr32, words

RATE_HZ = 22_050
BLOCK_SAMPLES = const(128)

_C3_HZ = 130.8128
_CYCLE = const(1 << 24)
_ECHO_SAMPLES = const(3528)  # 320 ms at half the rate, which halves its memory
_ZERO = const(32768)  # tables and the echo hold samples with this bias
_UNITY = const(16384)

# Words of the kernel's state.
_PHASE = const(0)
_SLOW_PHASE = const(1)
_GAIN = const(2)
_ECHO_GAIN = const(3)
_ECHO_AT = const(4)
_ECHO_TONE = const(5)


@micropython.viper
def _render(
    out: ptr16,
    state: ptr32,
    sines: ptr16,
    echo: ptr16,
    step: int,
    waveform: int,
    gain_to: int,
    echo_to: int,
) -> object:
    """Both gains ramp across the block, so nothing clicks."""
    phase = state[_PHASE]
    slow = state[_SLOW_PHASE]
    gain = state[_GAIN]
    echo_gain = state[_ECHO_GAIN]
    echo_at = state[_ECHO_AT]
    tone = state[_ECHO_TONE] - _ZERO
    slow_step = step // 10
    edge = (step >> 10) + 1
    for index in range(BLOCK_SAMPLES):
        phase = (phase + step) & (_CYCLE - 1)
        if waveform == 1:
            wave = ((phase + (_CYCLE >> 2)) & (_CYCLE - 1)) >> 8
            wave = wave - _UNITY if wave < 32768 else 49152 - wave
        elif waveform == 2:
            # Rounding off the jump over a sample each side (polyBLEP) removes most aliasing.
            wave = (phase >> 9) - _UNITY
            if phase < step:
                near = 1024 - phase // edge
                wave += (near * near) >> 6
            elif phase > _CYCLE - step:
                near = 1024 - (_CYCLE - phase) // edge
                wave -= (near * near) >> 6
        else:
            low = sines[phase >> 16]
            wave = low - _ZERO + (((sines[(phase >> 16) + 1] - low) * (phase >> 8 & 255)) >> 8)
            if waveform == 3:
                slow = (slow + slow_step) & (_CYCLE - 1)
                wave = (wave * (sines[slow >> 16] - _ZERO)) >> 14
        sample = (wave * (gain + (((gain_to - gain) * index) >> 7))) >> 14
        if echo_gain or echo_to:
            level = echo_gain + (((echo_to - echo_gain) * index) >> 7)
            tone += (echo[echo_at] - _ZERO - tone) >> 1
            heard = (tone * level) >> 14
            if index & 1:
                echo[echo_at] = _ZERO + ((sample * level) >> 14) + ((heard * 13) >> 5)
                echo_at += 1
                if echo_at == _ECHO_SAMPLES:
                    echo_at = 0
            sample += heard >> 1
        elif index & 1:
            echo[echo_at] = _ZERO
            echo_at += 1
            if echo_at == _ECHO_SAMPLES:
                echo_at = 0
        out[index] = sample & 0xFFFF
    state[_PHASE] = phase
    state[_SLOW_PHASE] = slow
    state[_GAIN] = gain_to
    state[_ECHO_GAIN] = echo_to
    state[_ECHO_AT] = echo_at
    state[_ECHO_TONE] = tone + _ZERO
    return None


class Voice:
    def __init__(self) -> None:
        self.block = array("H", bytes(2 * BLOCK_SAMPLES))  # signed samples, as I2S takes them
        self._state = words(6)
        self._state[_ECHO_TONE] = _ZERO
        self._waveform = 0
        self._sines = array(
            "H", (_ZERO + round(_UNITY * math.sin(n * math.pi / 128)) for n in range(257))
        )
        self._echo = array("H", bytes(2 * _ECHO_SAMPLES))
        for index in range(_ECHO_SAMPLES):
            self._echo[index] = _ZERO
        self._steps = [round(_C3_HZ * 2 ** (n / 12) * _CYCLE / RATE_HZ) for n in range(13)]
        self._gains = [round(_UNITY * (16 ** (n / 16) - 1) / 15) for n in range(17)]

    @micropython.native
    def render(self, sound: Sound) -> None:
        """Fill `block`."""
        cents = sound.pitch_cents % 1200
        low = self._steps[cents // 100]
        step = low + (self._steps[cents // 100 + 1] - low) * (cents % 100) // 100
        low = self._gains[sound.volume >> 8]
        gain = low + ((self._gains[(sound.volume >> 8) + 1] - low) * (sound.volume & 255) >> 8)
        waveform = self._waveform
        if sound.waveform != waveform:
            gain = 0  # the old waveform fades over this block, and the new one over the next
            self._waveform = sound.waveform
        _render(
            self.block,
            self._state,
            self._sines,
            self._echo,
            step << sound.pitch_cents // 1200,
            waveform,
            gain,
            _UNITY if sound.sustain else 0,
        )
