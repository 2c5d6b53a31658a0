"""A real Home Assistant on this machine alone, reading simulated meters."""

from pathlib import Path

HOST = "127.0.0.1"
ROOT = Path(__file__).resolve().parent.parent
