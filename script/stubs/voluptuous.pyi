# Home Assistant answers `import voluptuous` with probatio at run time.
from probatio import *  # noqa: F403
