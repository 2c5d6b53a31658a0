"""Home Assistant's configuration folder, laid out for the demo."""

from collections.abc import Iterator
from contextlib import contextmanager
import fcntl
import json
from pathlib import Path
import shutil
from typing import Any

from . import HOST, ROOT
from .errors import DemoError

_LOCK = ".mbus-demo"


@contextmanager
def claim(config: Path) -> Iterator[None]:
    """Hold the folder, unless it is in use or belongs to something else."""
    try:
        config.mkdir(mode=0o700, parents=True, exist_ok=True)
        taken = {"configuration.yaml", "custom_components", ".storage"}
        names = {path.name for path in config.iterdir()}
        if names & taken and _LOCK not in names:
            raise DemoError(
                f"{config} holds files that the demo would overwrite. "
                "Give --config a new or empty folder."
            )
        lock = (config / _LOCK).open("w")
    except OSError as err:
        raise DemoError(
            f"Cannot use {config}: {err.strerror}. Give --config another folder."
        ) from err
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise DemoError(
                f"Another demo is running in {config}. "
                "Stop it, or give --config another folder."
            ) from None
        yield


def prepare(config: Path, port: int) -> None:
    """Install the integration as the Marketplace does, and keep what the user has changed."""
    installed = config / "custom_components" / "mbus"
    shutil.rmtree(installed, ignore_errors=True)
    shutil.copytree(
        ROOT / "custom_components" / "mbus",
        installed,
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    first_start = {
        "configuration.yaml": (ROOT / "demo" / "configuration.yaml").read_text(),
        "mbus/acme.toml": (ROOT / "demo" / "acme.toml").read_text(),
        "automations.yaml": "[]\n",
        "scripts.yaml": "{}\n",
        # Only the step that creates the user is left; the others add online services.
        ".storage/onboarding": _store(
            "onboarding", 4, {"done": ["core_config", "analytics", "integration"]}
        ),
    }
    for name, text in first_start.items():
        (config / name).parent.mkdir(exist_ok=True)
        if not (config / name).exists():
            (config / name).write_text(text)
    # The first version of this store is the plain settings; Home Assistant migrates it.
    http = {"server_host": [HOST], "server_port": port}
    (config / ".storage" / "http").write_text(_store("http", 1, http))


def _store(key: str, version: int, data: dict[str, Any]) -> str:
    return json.dumps({"key": key, "version": version, "data": data})
