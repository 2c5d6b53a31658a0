"""The library installs by itself, on the oldest Python that it supports."""

import json
import os
from pathlib import Path
import shutil
import subprocess
import sys
import tomllib

from homeassistant.components.brands.const import ALLOWED_IMAGES
import pytest
from uv import find_uv_bin

ROOT = Path(__file__).parent.parent
CAPTURE = ROOT / "tests" / "captures" / "pollucom-e.hex"
MANIFEST = json.loads((ROOT / "custom_components/mbus/manifest.json").read_text())
UV = find_uv_bin()


def run(*command, cwd):
    # Nothing of this checkout or of its test environment may leak in.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "GIT_DIR", "GIT_INDEX", "VIRTUAL_ENV"))
    }
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def venv(tmp_path):
    found = subprocess.run(
        [UV, "python", "find", "--system", "--no-project", "3.11"],
        capture_output=True,
        text=True,
        check=False,
    )
    if found.returncode:
        pytest.skip("Python 3.11 is not installed; `uv python install 3.11` gets it")
    run(UV, "venv", "--python", found.stdout.strip(), "venv", cwd=tmp_path)
    return tmp_path / "venv"


def wheel(folder):
    """Build the source distribution, and the wheel from that."""
    run(UV, "build", "--python", sys.executable, "--out-dir", folder, ROOT, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


def git_url(folder):
    """Commit the working tree elsewhere, so that the test sees uncommitted changes."""
    clone = folder / "clone"
    shutil.copytree(ROOT / "custom_components", clone / "custom_components")
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git" and ".coverage" not in path.name:
            shutil.copy(path, clone)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init", cwd=clone)
    run(*git, "add", ".", cwd=clone)
    run(*git, "commit", "--no-gpg-sign", "--message", "Copy", cwd=clone)
    return f"git+{clone.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_command_decodes_a_capture(source, venv, tmp_path):
    run(UV, "pip", "install", "--python", venv, source(tmp_path), cwd=tmp_path)

    output = run(venv / "bin" / "mbus", "decode", "--json", CAPTURE, cwd=tmp_path)

    first = json.loads(output)["records"][0]
    assert (first["quantity"], first["value"], first["unit"]) == (
        "energy",
        19019,
        "kWh",
    )
    version = run(venv / "bin" / "mbus", "--version", cwd=tmp_path)
    assert version == f"mbus {MANIFEST['version']}\n"
    assert json.loads(output)["meter"]["model"] == "PolluCom E"
    packages = venv / "lib" / "python3.11" / "site-packages"
    assert (packages / "wired_mbus" / "py.typed").exists()
    assert not (packages / "homeassistant").exists()
    assert not (packages / "custom_components").exists()


def test_the_package_requires_what_the_integration_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

    assert set(MANIFEST["requirements"]) <= set(project["dependencies"])


def test_the_brand_folder_holds_only_what_home_assistant_serves():
    brand = ROOT / "custom_components/mbus/brand"

    assert {"icon.png"} <= {path.name for path in brand.iterdir()} <= ALLOWED_IMAGES
