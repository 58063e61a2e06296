"""Only holders of the rig's key get in. The strangers here are simulated phones."""

import hashlib
import hmac
import json
import random
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myocore import handshake, messages
from myocore.advertising import CONTROL_UUID, FRAME_UUID, advertisement
from myocore.frames import RIGHT, Frame
from myocore.messages import HELLO, PROOF, REQUEST, Assembler, Outbox, framed
from myocore.sample_stream import SamplePacker, unpack_readings
from myosim.central import Central
from myosim.flash_image import write_flash
from myosynth.rig import Rig
from myosynth.simulation.performance import powered
from playing import AT_REST, is_silent, is_sounding
from support import add_program, assert_no_exceptions, outputs_during, plan_for

KEY = "0123456789abcdef0123456789abcdef"
HELLO_PAYLOAD = bytes([handshake.HOST]) + b"twelve bytes"


class Phone:
    def __init__(self, world, role, name="phone"):
        self.world, self.address = world, world.boards[role].station.address
        self.central, self.heard, assembler = Central(world, name, 15_000), [], Assembler()
        self.central.on_notify = lambda _, data: self.heard.extend(assembler.feed(data))

    def wait(self, seconds=0.08):
        self.world.run_until(self.world.now_s + seconds)

    def connect(self):
        self.central.connect(self.address)
        for _ in range(100):
            self.wait(0.02)
            if self.central.attributes:
                self.handles = self.central.attributes
                return self
        raise AssertionError("no connection")

    def write(self, uuid, data):
        self.central.write(self.handles[uuid].handle, data)

    def say(self, kind, payload):
        self.write(CONTROL_UUID, framed(kind, payload))
        self.wait()

    def prove(self, key, recorded=None):
        self.say(HELLO, HELLO_PAYLOAD)
        proof = recorded or handshake.client_proof(key, HELLO_PAYLOAD, self.heard[-1][1:])
        self.say(PROOF, proof)
        return proof

    def kinds(self):
        return {message[0] for message in self.heard}


@contextmanager
def rig_at_rest(seconds, **options):
    with powered(plan_for(AT_REST.format(seconds), Rig(key=KEY), **options), Path()) as performance:
        performance.world.run_until(1)
        yield performance
        performance.world.run_until(seconds)
        assert_no_exceptions(performance.world)


def high_pitch():
    frame, data = Frame(RIGHT), bytearray(20)
    frame.y_mg = 900
    frame.pack_into(data)
    return bytes(data)


@pytest.mark.parametrize("role", ["master", "left"])
@pytest.mark.parametrize("key", [KEY, KEY[::-1], None])
def test_only_the_key_opens_a_board(role, key):
    with rig_at_rest(4) as performance:
        phone = Phone(performance.world, role).connect()
        if key:
            phone.prove(key)
        for request in ({"do": "status"}, {"do": "stream", "on": True}, {"do": "mute", "on": True}):
            phone.write(CONTROL_UUID, framed(REQUEST, json.dumps(request).encode()))
            phone.wait(0.15)
    if key == KEY:
        assert phone.kinds() & {messages.SAMPLES, messages.FRAME}
        assert KEY.encode() not in b"".join(phone.heard)
    else:
        assert phone.kinds() <= {messages.CHALLENGE}
    assert (is_silent if (role, key) == ("master", KEY) else is_sounding)(performance, 3.7, 4)


def test_a_strangers_frames_move_nothing_and_end_its_link():
    with rig_at_rest(3.5) as performance:
        phone = Phone(performance.world, "master").connect()
        connected_s = performance.world.now_s
        while phone.central.link is not None:
            assert performance.world.now_s < connected_s + 0.2
            phone.write(FRAME_UUID, high_pitch())
            phone.wait(0.01)
    assert outputs_during(performance, 1, 3.5).pitch_volts.max() < 1.55


def test_a_recorded_handshake_cannot_be_replayed_even_after_a_reboot():
    with rig_at_rest(4) as performance:
        owner = Phone(performance.world, "master").connect()
        recorded = owner.prove(KEY)
        assert messages.WELCOME in owner.kinds()
        performance.world.boards["master"].power_off()
        performance.world.boards["master"].power_on()
        stranger = Phone(performance.world, "master", "stranger").connect()
        stranger.prove(None, recorded)
        assert stranger.kinds() == {messages.CHALLENGE}
        assert stranger.central.link is None


@pytest.mark.parametrize("options", [{}, {"ble_midi": True}])
def test_phones_that_keep_reconnecting_cannot_keep_the_bands_off(options):
    plan = plan_for(
        AT_REST.format(8),
        Rig(key=KEY, master=options),
        fault_specs=["power:left@0-2", "power:right@0-2"],
    )
    with powered(plan) as performance:
        world = performance.world
        phones = [Central(world, f"phone {number}") for number in range(4)]

        def pester():
            for phone in phones:
                if phone.link is None and not phone.is_connecting:
                    phone.connect(world.boards["master"].station.address)

        world.after_step.append(pester)
        world.run_until(8)
    assert_no_exceptions(world)
    assert is_sounding(performance, 6, 8)


def test_two_rigs_of_one_name_in_one_room_never_mix():
    with powered(plan_for(AT_REST.format(2), Rig(key=KEY)), Path()) as performance:
        performance.world.boards["master"].power_off()
        write_flash(
            Path("other"), "master", {"settings.json": Rig(key=KEY[::-1]).settings("master")}
        )
        performance.world.add_board("other", Path("other").resolve())
        performance.world.run_until(2)
    assert [log.frames for log in performance.bands.values()] == [0, 0]


IMPOSTOR = """
ble = bluetooth.BLE(); ble.active(True)
uuids = (({frame!r}, 4), ({control!r}, 28))
service = bluetooth.UUID(1), [(bluetooth.UUID(uuid), flags) for uuid, flags in uuids]
((frames, control),) = ble.gatts_register_services([service])
def on_event(event, data):
    if event in (1, 2):
        ble.gap_advertise(20_000)
    elif event == 3 and data[1] == frames:
        print("frame")
    elif event == 3:
        is_hello = ble.gatts_read(control)[1] == 1
        print("handshake")
        answer = b"\\x0d\\x02" + bytes(12) if is_hello else b"\\x11\\x04" + bytes(16)
        ble.gatts_notify(data[0], control, answer)
ble.irq(on_event)
ble.gap_advertise(20_000, {advertisement!r})
"""


def test_a_copy_of_the_masters_advertisement_gets_no_frames_and_does_not_hold_the_bands():
    copied = advertisement(Rig(key=KEY).settings("master"), "master")
    with powered(
        plan_for(AT_REST.format(4), Rig(key=KEY), fault_specs=["power:master@0-2"])
    ) as performance:
        impostor = add_program(
            performance.world,
            IMPOSTOR.format(frame=FRAME_UUID, control=CONTROL_UUID, advertisement=copied),
        )
        performance.world.run_until(4)
    assert "handshake" in impostor.console
    assert "frame" not in impostor.console
    assert is_sounding(performance, 3.5, 4)


def test_arbitrary_bytes_on_every_input_crash_no_board(engine):
    chance = random.Random(0)

    def junk():
        verb = chance.choice(
            [
                "scene",
                "mute",
                "hold",
                "stream",
                "prompt",
                "install_model",
                "install_tuning",
                [],
                None,
            ]
        )
        fields = {
            name: chance.choice([None, -1, "x", [], {}, 1e99])
            for name in ("index", "code", "label", "model", "tuning")
        }
        return chance.choice(
            [
                chance.randbytes(chance.randrange(60)),
                b"[" * 140,
                json.dumps({"do": verb} | fields).encode(),
            ]
        )

    with rig_at_rest(8, engine=engine) as performance:
        phones = [
            Phone(performance.world, role, role + "'s").connect() for role in ("master", "left")
        ]
        for phone in phones:
            phone.prove(KEY)
        for round_number in range(100):
            for phone, role in zip(phones, ("master", "left"), strict=True):
                is_garbled = round_number > 70
                phone.write(CONTROL_UUID, junk() if is_garbled else framed(REQUEST, junk()))
                phone.write(FRAME_UUID, chance.choice([b"", b"\1\1"]) + chance.randbytes(18))
                line = (
                    junk().replace(b"\x03", b"") + b"\n"
                    if is_garbled
                    else messages.as_line(REQUEST, junk())
                )
                performance.world.boards[role].write_serial(line)
            phone.wait(0.05)
        assert all(messages.REPLY in phone.kinds() for phone in phones)
    assert is_sounding(performance, 7.5, 8)


@given(st.binary(max_size=100), st.binary(max_size=100))
def test_our_hmac_is_the_standard_one(key, message):
    assert handshake.hmac_sha256(key, message) == hmac.digest(key, message, hashlib.sha256)


MESSAGES = st.lists(st.tuples(st.integers(0, 255), st.binary(max_size=200)), max_size=8)


@given(MESSAGES, st.integers(1, 244))
def test_messages_survive_an_outbox_and_any_packet_size(sent, packet_bytes):
    outbox, assembler, received = Outbox(300), Assembler(), []
    for kind, payload in sent:
        while not outbox.put(framed(kind, payload), len(payload) + 2):
            received += assembler.feed(packet := bytes(outbox.peek(packet_bytes)))
            outbox.drop(len(packet))
    received += assembler.feed(bytes(outbox.peek(300)))
    assert received == [bytes([kind]) + payload for kind, payload in sent]


@given(st.binary(max_size=150), st.binary(max_size=40), st.data())
def test_a_line_survives_boot_text_and_damage_is_never_misread(payload, boot_text, data):
    line = messages.as_line(7, payload)
    assert messages.from_line(boot_text + line.replace(b"\n", b"\r\n")) == b"\x07" + payload
    damaged = bytearray(line)
    damaged[data.draw(st.integers(0, len(line) - 1))] = data.draw(st.integers(0, 255))
    assert messages.from_line(bytes(damaged)) in (None, b"\x07" + payload)
    assert messages.from_line(boot_text) is None


@given(st.integers(1, 4), st.sampled_from([5, 8, 16]), st.randoms())
def test_samples_survive_packing(channels, block_samples, chance):
    packer, sent = SamplePacker(channels, block_samples), []
    while True:
        block = [chance.randrange(4096) for _ in range(channels * block_samples)]
        sent += block
        if packer.add_block(block, 0, 0):
            break
    assert unpack_readings(packer.payload) == sent


def test_a_new_listener_gets_nothing_that_was_begun_for_the_last():
    packer, samples = SamplePacker(1, 5), list(range(5))
    packer.add_block(samples, 0, 100)
    assert [packer.add_block(samples, 0, 9000 + 5 * n) for n in range(4)] == [0, 0, 0, 1]
    assert int.from_bytes(packer.payload[:4], "little") == 9000
