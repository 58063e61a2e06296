"""A double of the ESP32's serial loader, good enough for real esptool.

Whoever does not speak its protocol is put through to a virtual board, as after a reset.
"""

import hashlib
import select
import socket
import socketserver
import struct
import zlib
from urllib.parse import urlparse

ESP32_MAGIC = 0x00F01D83
ESP8266_MAGIC = 0xFFF0C101

_CHIP_MAGIC_REGISTER = 0x40001000
_SPI_COMMAND_REGISTER = 0x3FF42000
_SPI_DATA_REGISTER = 0x3FF42080
_UART_DIVIDER_REGISTER = 0x3FF40014
_FLASH_ID_4MB = 0x1640EF


def esp32_image(chip=0):
    """Laid out like a MicroPython release: a bootloader, then the application at 0xF000."""

    def program(data):
        body = (
            struct.pack("<BB10xH9xB", 0xE9, 1, chip, 1)
            + struct.pack("<II", 0x3FFB0000, len(data))
            + data
        )
        checksum = 0xEF
        for byte in data:
            checksum ^= byte
        body += bytes(15 - len(body) % 16) + bytes([checksum])
        return body + hashlib.sha256(body).digest()

    filler = b"".join(hashlib.sha256(b"%d" % n).digest() for n in range(2000))
    return program(b"boot").ljust(0xF000, b"\xff") + program(b"MicroPython\0" + filler)


class RomLoader(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, magic=ESP32_MAGIC, board_url=None):
        super().__init__(("127.0.0.1", 0), _Session)
        self.url = f"socket://127.0.0.1:{self.server_address[1]}"
        self.flash = bytearray(b"\x55" * (4 << 20))
        self.board_url = board_url
        self.registers = {
            _CHIP_MAGIC_REGISTER: magic,
            _SPI_COMMAND_REGISTER: 0,
            _SPI_DATA_REGISTER: _FLASH_ID_4MB,
            _UART_DIVIDER_REGISTER: 347,
        }


class _Session(socketserver.BaseRequestHandler):
    is_stub = False

    def handle(self):
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        first = self.request.recv(1, socket.MSG_PEEK)
        if first and first != b"\xc0" and self.server.board_url:
            self._put_through()
            return
        pending = b""
        while data := self.request.recv(1 << 16):
            *packets, pending = (pending + data).split(b"\xc0")
            for packet in filter(None, packets):
                packet = packet.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                self._obey(packet[1], packet[8:])

    def _put_through(self):
        with socket.create_connection(("127.0.0.1", urlparse(self.server.board_url).port)) as board:
            board.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for source in select.select([self.request, board], [], [])[0]:
                    if not (data := source.recv(4096)):
                        return
                    (board if source is self.request else self.request).sendall(data)

    def _obey(self, command, data):
        flash = self.server.flash
        match command:
            case 0x08:  # sync
                for _ in range(8):
                    self._answer(command, value=0x20120707)
            case 0x0A:  # read a register
                self._answer(
                    command, value=self.server.registers.get(int.from_bytes(data, "little"), 0)
                )
            case 0x14:  # security info, which this ROM lacks
                self._answer(command, status=b"\x01\x05")
            case 0x06:  # run the uploaded stub
                self._answer(command)
                self.is_stub = True
                self._send(b"OHAI")
            case 0xD0:  # erase
                flash[:] = b"\xff" * len(flash)
                self._answer(command)
            case 0x10:  # begin a compressed write
                self.offset = struct.unpack_from("<12xI", data)[0]
                self.inflater = zlib.decompressobj()
                self._answer(command)
            case 0x11:
                written = self.inflater.decompress(data[16:])
                flash[self.offset : self.offset + len(written)] = written
                self.offset += len(written)
                self._answer(command)
            case 0x13:
                start, size = struct.unpack_from("<II", data)
                self._answer(command, hashlib.md5(flash[start : start + size]).digest())
            case _:
                self._answer(command)

    def _answer(self, command, data=b"", value=0, status=b"\0\0"):
        body = data + status + (b"" if self.is_stub else b"\0\0")
        self._send(struct.pack("<BBHI", 1, command, len(body), value) + body)

    def _send(self, packet):
        self.request.sendall(
            b"\xc0" + packet.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
        )
