"""serialx's RFC 2217 client, made to work with ser2net."""

from serialx.platforms.serial_rfc2217 import RFC2217SerialTransport
from serialx.platforms.serial_rfc2217.types import Rfc2217CmdId, Rfc2217Command

# ser2net 4.3 confirms neither mask, nor a control line that its port lacks.
_UNCONFIRMED = {
    Rfc2217CmdId.SET_LINESTATE_MASK,
    Rfc2217CmdId.SET_MODEMSTATE_MASK,
    Rfc2217CmdId.SET_CONTROL,
}


class LenientTransport(RFC2217SerialTransport):
    """Waits for no confirmation that concerns the control lines."""

    async def _send_and_wait(self, cmd: Rfc2217Command) -> Rfc2217Command:
        if cmd.CMD_ID not in _UNCONFIRMED:
            return await super()._send_and_wait(cmd)
        self._send_command(cmd)
        return cmd
