"""A bus and its meters, within the process or served on a pty or TCP."""

from .bus import CAPTURE_NOISE, SimulatedBus
from .gateway import WholeFrames
from .meter import Quirks, SimulatedMeter
from .replay import ReplayMeter
from .rfc2217 import serve_rfc2217
from .sensus import Sensus
from .serve import serve_pty, serve_tcp
from .supercal import Supercal

__all__ = [
    "CAPTURE_NOISE",
    "Quirks",
    "ReplayMeter",
    "Sensus",
    "SimulatedBus",
    "SimulatedMeter",
    "Supercal",
    "WholeFrames",
    "serve_pty",
    "serve_rfc2217",
    "serve_tcp",
]
