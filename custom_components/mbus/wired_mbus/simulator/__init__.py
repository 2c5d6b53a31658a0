"""A bus and its meters, within the process or served on a pty or TCP."""

from .bus import CAPTURE_NOISE, SimulatedBus
from .meter import Quirks, SimulatedMeter
from .replay import ReplayMeter
from .rfc2217 import serve_rfc2217
from .serve import serve_pty, serve_tcp

__all__ = [
    "CAPTURE_NOISE",
    "Quirks",
    "ReplayMeter",
    "SimulatedBus",
    "SimulatedMeter",
    "serve_pty",
    "serve_rfc2217",
    "serve_tcp",
]
