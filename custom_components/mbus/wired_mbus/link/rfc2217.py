"""serialx's RFC 2217 client, made to work with ser2net.

This leans on serialx's internals. If a release renames one, there is no lenient
transport, and serialx's own is used: only gateways that need the leniency are lost.
"""

from functools import cache

import serialx


@cache
def lenient_transport() -> type[serialx.BaseSerialTransport] | None:
    """Return a client that waits for no confirmation that concerns the control lines."""
    try:
        from serialx.platforms.serial_rfc2217 import RFC2217SerialTransport
        from serialx.platforms.serial_rfc2217.types import Rfc2217CmdId, Rfc2217Command

        send_and_wait = RFC2217SerialTransport._send_and_wait
        send = RFC2217SerialTransport._send_command
        # ser2net 4.3 confirms neither mask, nor a control line that its port lacks.
        unconfirmed = {
            Rfc2217CmdId.SET_LINESTATE_MASK,
            Rfc2217CmdId.SET_MODEMSTATE_MASK,
            Rfc2217CmdId.SET_CONTROL,
        }
    except (ImportError, AttributeError):
        return None

    class LenientTransport(RFC2217SerialTransport):
        async def _send_and_wait(self, cmd: Rfc2217Command) -> Rfc2217Command:
            if cmd.CMD_ID not in unconfirmed:
                return await send_and_wait(self, cmd)
            send(self, cmd)
            return cmd

    return LenientTransport
