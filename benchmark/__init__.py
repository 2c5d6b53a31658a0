"""Speed and scale, measured against their targets. docs/performance.md has the method."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
CAPTURE = bytes.fromhex((ROOT / "tests" / "captures" / "pollucom-e.hex").read_text())
