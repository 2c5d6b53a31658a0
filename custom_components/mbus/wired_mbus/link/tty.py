"""The line settings of a local port, made with termios in place of serialx.

serialx sends parity but does not check it, does not notice a setting that the driver
drops, and empties the input at each change. If that comes between "bytes are ready"
and the read, it takes the empty read for an unplugged adapter.

A byte with bad parity must neither be dropped, since a search has to hear a collision,
nor be read as 00, since two of those can pass the checksum. So the driver is asked to
mark it: a damaged 41 arrives as FF 00 41, and a real FF as FF FF.
"""

import errno
import re
import sys

if sys.platform != "win32":
    import termios

_MARK = re.compile(rb"(\xff(?:\xff|\x00.|\x00?\Z))", re.DOTALL)


def apply_settings(fd: int, baud: int, *, parity: bool, marks: bool) -> None:
    """Set the rate and parity, and read them back. EINVAL means that they were dropped."""
    speed, framing = getattr(termios, f"B{baud}"), termios.PARENB * parity | termios.CS8
    framing_bits = termios.PARENB | termios.PARODD | termios.CSIZE
    try:
        _, oflag, cflag, lflag, _, _, special = termios.tcgetattr(fd)
        iflag = termios.INPCK | termios.PARMRK * marks
        cflag = cflag & ~framing_bits | framing
        # With this, only a port that is gone gives an empty read.
        special[termios.VMIN] = 1
        settings = [iflag, oflag, cflag, lflag, speed, speed, special]
        termios.tcsetattr(fd, termios.TCSANOW, settings)
        _, _, cflag, _, _, taken_speed, _ = termios.tcgetattr(fd)
    except termios.error as err:
        raise OSError(*err.args) from None
    if (cflag & framing_bits, taken_speed) != (framing, speed):
        raise OSError(errno.EINVAL, "the port dropped a setting")


class MarkedBytes:
    """Takes the driver's marks out of a stream, however it is split into pieces."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the runs of good bytes. Between each two, one byte was damaged."""
        first, *parts = _MARK.split(self._unfinished + data)
        runs, self._unfinished = [first], b""
        for mark, rest in zip(parts[::2], parts[1::2], strict=True):
            if mark == b"\xff\xff":
                runs[-1] += b"\xff" + rest
            elif len(mark) == 3:
                runs.append(rest)
            else:
                self._unfinished = mark
        return runs
