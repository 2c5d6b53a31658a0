"""Follow one meter from read to read."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from ..dumps.diagnostics import anonymise
from ..errors import AnswerError, WriteError, WrongMeterError
from ..link.frames import LongFrame
from ..master.dialogue import Enough
from ..master.master import Master
from ..master.target import Target
from ..master.writes import BeforeMove, WriteResult
from ..readout.channels import Channel, Kind
from ..readout.readout import Readout, decode_frames
from ..readout.units import native_channels
from .archive import Archive, Past
from .layout import Layout, PollPlan, as_sent
from .move import Move
from .poll import Poll
from .state import State
from .totals import Totals

Write = Callable[[Master, Target, BeforeMove], Awaitable[WriteResult]]

# Naming the records of more telegrams than this would hold up the event loop.
_QUICKLY_NAMED = 3


class _Digest(NamedTuple):
    channels: dict[str, Channel]
    layout: Layout
    past: Past


def _digest(readout: Readout, read_at: datetime) -> _Digest:
    found = native_channels(readout)
    return _Digest(found, Layout.of(readout, found), Past.of(readout, read_at))


async def _save_nothing() -> None:
    pass


class Meter:
    """Knows a meter's layout and its archive, and which of its totals to believe."""

    def __init__(
        self,
        master: Master,
        target: Target,
        *,
        save: Callable[[], Awaitable[None]] = _save_nothing,
        on_move: Callable[[Target], None] = lambda _: None,
        in_thread: Callable[..., Awaitable[Any]] = asyncio.to_thread,
    ) -> None:
        """`save` puts `state()` on disk before a write that could lose the meter."""
        self.target = target
        self.channels: dict[str, Channel] = {}
        """The newest of each value. None is ever removed."""
        self.layout: Layout | None = None
        self.last_poll: Poll | None = None
        self.archive = Archive()
        self.totals = Totals()
        self.move: Move | None = None
        self._master = master
        self._save, self._on_move, self._in_thread = save, on_move, in_thread
        self._past: Past | None = None
        self._last_frames: Sequence[LongFrame] = ()
        self._reading, self._writing = asyncio.Lock(), asyncio.Lock()

    def state(self) -> State:
        """Return what should outlast a restart, as JSON data."""
        return {
            "archive": self.archive.state(),
            "move": self.move and self.move.state(),
            **self.totals.state(),
        }

    async def restore(self, state: State) -> None:
        """Go on from a saved state. A damaged one raises, and changes nothing."""
        archive, totals = Archive.restore(state["archive"]), Totals.restore(state)
        move = Move.restore(state["move"]) if state["move"] else None
        self.archive, self.totals, self.move = archive, totals, move
        if read_at := archive.read_at:
            self.channels, self.layout, self._past = await self._work(
                len(archive.frames),
                lambda: _digest(decode_frames(archive.frames), read_at),
            )

    @property
    def revision(self) -> object:
        """Differs from before whenever the state should be saved without delay."""
        return self.archive.read_at, self.totals.revision

    def offers(self, key: str) -> bool:
        """Whether a poll can bring this present value."""
        return self.layout is not None and key in self.layout.telegram_of

    def past(self) -> Past | None:
        """Return the stored totals of the last whole read-out."""
        return self._past

    async def poll(self, wanted: Collection[str]) -> Poll:
        """Read as far as the channels with these keys need."""
        async with self._reading:
            plan, is_first = PollPlan(self.layout, wanted), self.layout is None
            readout = await self._read(plan.is_enough)
            fits = plan.fits(as_sent(readout))
            if not fits:
                self.archive.expire()
            learn = not fits or (readout.ended and self.archive.is_due)
            poll = await self._take(readout, learn=learn, routine=fits)
            # A new meter's totals that stand at zero wait for a second read.
            if is_first and self.totals.unconfirmed:
                self.archive.expire()
            return poll

    async def read_all(self) -> Readout:
        """Read every telegram, and keep them as the archive."""
        async with self._reading:
            readout = await self._read(None)
            await self._take(readout, learn=readout.ended or self.layout is None)
        return readout

    async def write(self, send: Write) -> WriteResult:
        """Carry out a write, and follow the meter to where it leaves it."""

        async def note_move(moved: Target) -> None:
            self.move = Move([moved, self.target])
            await self._save()

        async with self._writing:
            earlier = self.move
            try:
                result = await send(self._master, self.target, note_move)
            except WriteError as err:
                if err.code != "write_unconfirmed" and self.move is not earlier:
                    self.move = earlier
                    await self._save()
                raise
            self._go_to(result.target)
        return result

    def anonymous_telegrams(self, number: int) -> State:
        """Return the raw reads for a diagnostics file, as its `number`th meter."""
        polled, read_at = self._last_frames, self.archive.read_at
        whole = self.archive.frames or polled
        # In one go: a number that only the archive names may hide in a poll's raw data.
        texts = [bytes(f).hex().upper() for f in anonymise([*whole, *polled], number)]
        return {
            "archive_read_at": read_at and read_at.isoformat(),
            "telegrams": texts[: len(whole)],
            "last_poll": texts[len(whole) :],
        }

    async def _read(self, enough: Enough | None) -> Readout:
        """Read the meter where it should be, or where a write may have left it."""
        target = self.target
        try:
            return await self._master.read(target, enough=enough)
        except (AnswerError, WrongMeterError):
            # A write may have had its turn on the bus first.
            moved = self.move.instead_of(target) if self.move else []
            for place in dict.fromkeys([self.target, *moved]):
                if place != target:
                    with suppress(AnswerError, WrongMeterError):
                        readout = await self._master.read(place, enough=enough)
                        self._go_to(place)
                        return readout
            raise

    def _go_to(self, target: Target) -> None:
        if target != self.target:
            self.target = target
            self._on_move(target)

    async def _work(self, telegrams: int, job: Callable[[], Any]) -> Any:
        return job() if telegrams <= _QUICKLY_NAMED else await self._in_thread(job)

    async def _take(
        self, readout: Readout, *, learn: bool, routine: bool = False
    ) -> Poll:
        """Take a read's values. To `learn` is to take its layout and past too."""
        count = len(readout.telegrams)
        if learn:
            found = await self._learn(readout)
        else:
            found = await self._work(count, lambda: native_channels(readout))
        known = self.layout.telegram_of if self.layout else {}
        reached = (k for k, n in known.items() if n <= count and k not in self.channels)
        poll = Poll.of(readout, [*found, *reached], routine=routine)
        for key, channel in found.items():
            self.channels[key] = self._believed(channel, poll.read_at)
        if self.move and self.move.is_settled:
            self.move = None
        self.last_poll, self._last_frames = poll, readout.frames
        return poll

    async def _learn(self, readout: Readout) -> dict[str, Channel]:
        began = datetime.now(UTC) - timedelta(seconds=readout.seconds)
        digest: _Digest = await self._work(
            len(readout.telegrams), lambda: _digest(readout, began)
        )
        self.layout = digest.layout
        if readout.ended:
            self.archive.keep(readout.frames, began)
            self._past = digest.past
        return digest.channels

    def _believed(self, channel: Channel, at: datetime) -> Channel:
        """Join a channel with what was known of it."""
        old = self.channels.get(channel.key, channel)
        # Only a late telegram says that a pulse counter counts something else.
        if channel.medium == "water" != old.medium:
            channel = replace(channel, medium=old.medium)
        if channel.kind is Kind.TOTAL:
            return self.totals.review(channel, at)
        # A short read may bring a stored value, but not the telegram with its date.
        undated = old.taken and not channel.taken
        return old if undated and old.record.value == channel.record.value else channel
