"""Home Assistant's REST and WebSocket APIs, as far as the demo needs them."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

import aiohttp

from .errors import DemoError

_PATIENCE = 180


async def until[T](
    what: str, probe: Callable[[], Awaitable[T | None]], patience: float = _PATIENCE
) -> T:
    """Return the probe's first true result, also waiting for the server to listen."""
    try:
        async with asyncio.timeout(patience):
            while True:
                try:
                    if result := await probe():
                        return result
                except aiohttp.ClientConnectionError:
                    pass
                await asyncio.sleep(0.25)
    except TimeoutError:
        raise DemoError(f"Gave up waiting for {what}.") from None


class Api:
    """A client for one Home Assistant."""

    def __init__(self, session: aiohttp.ClientSession, url: str, token: str = ""):
        self.session = session
        self.url = url
        self.token = token

    async def get(self, path: str) -> Any:
        return await self._request("GET", path)

    async def post(self, path: str, **body: Any) -> Any:
        return await self._request("POST", path, json=body)

    async def post_form(self, path: str, **fields: str) -> Any:
        return await self._request("POST", path, data=fields)

    async def command(self, name: str, **fields: Any) -> Any:
        """Send one WebSocket command and return its result."""
        async with self.session.ws_connect(f"{self.url}/api/websocket") as socket:
            await socket.receive_json()
            await socket.send_json({"type": "auth", "access_token": self.token})
            if (await socket.receive_json())["type"] != "auth_ok":
                raise DemoError("Home Assistant refused the token.")
            await socket.send_json({"id": 1, "type": name, **fields})
            answer = await socket.receive_json()
        if not answer["success"]:
            raise DemoError(f"{name} failed: {answer['error']['message']}")
        return answer["result"]

    async def _request(self, method: str, path: str, **options: Any) -> Any:
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        async with self.session.request(
            method, self.url + path, headers=headers, **options
        ) as response:
            if not response.ok:
                raise DemoError(f"{method} {path} failed: {await response.text()}")
            return await response.json()
