"""As much of GitHub as the Marketplace needs, serving this checkout as a release."""

from base64 import b64encode
from contextlib import asynccontextmanager
from io import BytesIO
import json
from pathlib import PurePosixPath
import subprocess
from zipfile import ZipFile

from aiohttp import web
from aiohttp.test_utils import TestServer

from demo import HOST, ROOT

MANIFEST = json.loads((ROOT / "custom_components/mbus/manifest.json").read_text())
REPOSITORY = MANIFEST["documentation"].removeprefix("https://github.com/")
TAG = MANIFEST["version"]
_ANOTHER = {
    "description": "Something else",
    "domain": "another",
    "etag_repository": "",
    "full_name": "example/another",
    "last_fetched": 0,
    "last_updated": "2026-01-01T00:00:00Z",
    "last_version": "1.0",
    "manifest": {},
    "manifest_name": "Another",
}


def checkout():
    """Return the files that a commit of the working tree would hold."""
    listing = ("git", "ls-files", "--cached", "--others", "--exclude-standard")
    paths = subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()
    return {p: (ROOT / p).read_bytes() for p in paths if (ROOT / p).is_file()}


def _archive(files):
    packed = BytesIO()
    with ZipFile(packed, "w") as archive:
        for path, content in files.items():
            archive.writestr(f"mbus-{TAG}/{path}", content)
    return packed.getvalue()


def _answers(files):
    """Map each path to its JSON, or to its bytes."""
    api = f"/api/repos/{REPOSITORY}"
    folders = {str(f) for path in files for f in PurePosixPath(path).parents[:-1]}
    tree = [
        {"path": path, "type": "tree" if path in folders else "blob"}
        for path in sorted(folders | files.keys())
    ]
    answers = {
        "/login/device/code": {
            "device_code": "code",
            "user_code": "1234-5678",
            "interval": 1,
            "expires_in": 900,
        },
        # With an empty catalogue, the Marketplace shows no buttons at all.
        "/catalog/integration/data.json": {"2": _ANOTHER},
        "/login/oauth/access_token": {"access_token": "token"},
        "/api/rate_limit": {"resources": {"core": {"remaining": 5000}}},
        api: {
            "id": 1,
            "full_name": REPOSITORY,
            "default_branch": "main",
            "description": "Wired M-Bus meters",
            "pushed_at": "2026-01-01T00:00:00Z",
        },
        f"{api}/branches/main": {"commit": {"sha": "0" * 40}},
        f"{api}/releases": [{"tag_name": TAG, "name": TAG, "assets": []}],
        f"/{REPOSITORY}/archive/refs/tags/{TAG}.zip": _archive(files),
    }
    for section in ("plugin", "template", "theme"):
        answers[f"/catalog/{section}/data.json"] = {}
    for section in ("critical", "removed"):
        answers[f"/catalog/{section}/data.json"] = []
    for ref in (TAG, "main"):
        answers[f"{api}/git/trees/{ref}"] = {"tree": tree}
    for path, content in files.items():
        answers[f"{api}/contents/{path}"] = {"content": b64encode(content).decode()}
        answers[f"/raw/{REPOSITORY}/{TAG}/{path}"] = content
    return answers


@asynccontextmanager
async def serve_github(files):
    """Yield the stand-in's address."""
    answers = _answers(files)

    async def answer(request):
        if (found := answers.get(request.path)) is None:
            print("The stand-in for GitHub has no", request.path)
            return web.json_response({"message": "Not Found"}, status=404)
        if isinstance(found, bytes):
            return web.Response(body=found)
        return web.json_response(found)

    app = web.Application()
    app.router.add_route("*", "/{path:.*}", answer)
    async with TestServer(app, host=HOST) as server:
        yield f"http://{HOST}:{server.port}"
