"""ESPHome's encryption, put in front of the firmware.

The firmware's own needs a C library that only PlatformIO's registry has. This follows
its api_frame_helper_noise.cpp; the client, and all behind the handshake, are real.
"""

import asyncio
import base64
from contextlib import asynccontextmanager, closing, suppress
import struct

from cryptography.exceptions import InvalidTag
from noise.connection import NoiseConnection

from .firmware import HOST, PORT


@asynccontextmanager
async def encrypted(key):
    """Yield the URL of the firmware as a device that demands this key."""

    async def serve(reader, writer):
        with closing(writer), suppress(EOFError, ConnectionError):
            if noise := await _handshake(reader, writer, key):
                await _relay(reader, writer, noise)

    async with await asyncio.start_server(serve, HOST, 0) as server:
        port = server.sockets[0].getsockname()[1]
        yield f"esphome://{HOST}:{port}/?port_name=M-Bus master"


async def _handshake(reader, writer, key):
    if (hello := await _read_frame(reader)) is None:
        writer.write(_frame(b"\1Bad indicator byte"))
        return None
    noise = NoiseConnection.from_name(b"Noise_NNpsk0_25519_ChaChaPoly_SHA256")
    noise.set_as_responder()
    noise.set_psks(base64.b64decode(key))
    noise.set_prologue(b"NoiseAPIInit" + len(hello).to_bytes(2) + hello)
    noise.start_handshake()
    writer.write(_frame(b"\1cellar\0"))
    try:
        noise.read_message((await _read_frame(reader))[1:])
    except InvalidTag:
        writer.write(_frame(b"\1Handshake MAC failure"))
        return None
    writer.write(_frame(b"\0" + noise.write_message()))
    return noise


async def _relay(reader, writer, noise):
    from_device, to_device = await asyncio.open_connection(HOST, PORT)

    async def answers():
        with closing(writer), suppress(EOFError, ConnectionError):
            while await from_device.read(1):
                size, kind = [await _read_varint(from_device) for _ in range(2)]
                message = await from_device.readexactly(size)
                header = struct.pack(">HH", kind, size)
                writer.write(_frame(noise.encrypt(header + message)))

    answering = asyncio.create_task(answers())
    try:
        while frame := await _read_frame(reader):
            message = noise.decrypt(frame)
            kind, size = struct.unpack_from(">HH", message)
            to_device.write(b"\0" + _varint(size) + _varint(kind) + message[4:])
    finally:
        to_device.close()
        await answering


def _frame(data):
    return b"\1" + len(data).to_bytes(2) + data


async def _read_frame(reader):
    marker, size = struct.unpack(">BH", await reader.readexactly(3))
    return await reader.readexactly(size) if marker == 1 else None


def _varint(number):
    rest, low = divmod(number, 128)
    return bytes([low | 128]) + _varint(rest) if rest else bytes([low])


async def _read_varint(reader):
    (byte,) = await reader.readexactly(1)
    return byte if byte < 128 else byte - 128 + 128 * await _read_varint(reader)
