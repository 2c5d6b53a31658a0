"""Run the command as `python -m wired_mbus.cli`."""

import sys

from . import main

sys.exit(main())
