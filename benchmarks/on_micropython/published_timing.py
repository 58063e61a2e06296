"""A main.py with the published design's timing, to compare latency with.

Bands write every 10 ms at a 40 ms connection interval, the middle of the default range. The master
polls every 10 ms, waits for news from both, and does not smooth. The tilt is ours, without its
lead, so that only the timing differs.
"""

import json
from time import sleep_ms, sleep_us, ticks_us

import bluetooth
from machine import PWM, Pin

from myocore.frames import Frame

with open("settings.json") as file:
    settings = json.load(file)
role = settings["role"]
ble = bluetooth.BLE()
ble.active(True)
events = {}


def master():
    news = {}

    def on_event(event, data):
        if event == 1:
            ble.gap_advertise(30_000)
        elif event == 3:
            pin, milli_g = ble.gatts_read(data[1]).split()
            news[int(pin)] = int(milli_g)

    outputs = {pin: PWM(Pin(pin), freq=19_500, duty_u16=0) for pin in (22, 23)}
    ble.gatts_register_services(((bluetooth.UUID(1), ((bluetooth.UUID(2), 4),)),))
    ble.irq(on_event)
    ble.gap_advertise(30_000, b"published")
    while True:
        if len(news) == 2:
            for pin, output in outputs.items():
                output.duty_u16(32 * (news.pop(pin) + 1000))
        for _ in range(10):
            sleep_ms(1)  # its handler gets one event a sleep


def wait(event):
    while event not in events:
        sleep_ms(1)
    return events[event]


def band():
    from myoboard.arm import Arm  # only a band has it
    from myoboard.storage import Storage

    def on_event(event, data):
        events[event] = [bytes(item) if isinstance(item, memoryview) else item for item in data]

    ble.irq(on_event)
    ble.gap_scan(0, 30_000, 30_000)
    ble.gap_connect(0, wait(5)[1], 2000, 40_000, 40_000)
    link = wait(7)[0]
    ble.gattc_discover_characteristics(link, 1, 0xFFFF, bluetooth.UUID(2))
    handle, frame = wait(11)[2], Frame(int(role == "right"))
    arm = Arm(Storage(), dict(settings, lead_ms=0), frame)
    while True:
        for _ in range(2):
            sleep_us(4500)  # and the read
            is_read = arm.read(ticks_us())
        if is_read:
            ble.gattc_write(
                link, handle, f"22 {frame.x_mg}" if role == "left" else f"23 {frame.y_mg}"
            )


master() if role == "master" else band()
