"""The demo's user and API token."""

from contextlib import suppress
from pathlib import Path

from .api import Api, until
from .errors import DemoError

USERNAME = PASSWORD = "demo"
_TOKEN_NAME = "M-Bus demo"


async def sign_in(api: Api, token_file: Path) -> None:
    """Create the user if need be, and leave a long-lived token in api and the file."""
    providers = await until(
        "Home Assistant to listen", lambda: api.session.get(f"{api.url}/auth/providers")
    )
    providers.close()
    if not providers.ok:  # They are refused until there is a user.
        await api.post(
            "/api/onboarding/users",
            name="Demo",
            username=USERNAME,
            password=PASSWORD,
            client_id=api.url,
            language="en",
        )
    with suppress(FileNotFoundError, DemoError):
        api.token = _read(token_file)
        await api.command("auth/current_user")
        return
    await _log_in(api)
    api.token = await _new_token(api)
    _write(token_file, api.token)


def _read(token_file: Path) -> str:
    return token_file.read_text().strip()


def _write(token_file: Path, token: str) -> None:
    token_file.touch(mode=0o600)
    token_file.write_text(token)


async def _log_in(api: Api) -> None:
    api.token = ""
    flow = await api.post(
        "/auth/login_flow",
        client_id=api.url,
        redirect_uri=api.url,
        handler=["homeassistant", None],
    )
    step = await api.post(
        f"/auth/login_flow/{flow['flow_id']}",
        client_id=api.url,
        username=USERNAME,
        password=PASSWORD,
    )
    if "result" not in step:
        raise DemoError("The demo's password was changed. Give --config a new folder.")
    tokens = await api.post_form(
        "/auth/token",
        grant_type="authorization_code",
        code=step["result"],
        client_id=api.url,
    )
    api.token = tokens["access_token"]


async def _new_token(api: Api) -> str:
    for old in await api.command("auth/refresh_tokens"):
        if old["client_name"] == _TOKEN_NAME:
            await api.command("auth/delete_refresh_token", refresh_token_id=old["id"])
    token: str = await api.command(
        "auth/long_lived_access_token", client_name=_TOKEN_NAME, lifespan=3650
    )
    return token
