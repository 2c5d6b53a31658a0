"""The demo's one error."""


class DemoError(Exception):
    """The demo cannot go on; the message tells the user why."""
