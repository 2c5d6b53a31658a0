"""Follow one meter from read to read."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
import logging
from typing import Any, TypeVar, cast

from ..dumps.diagnostics import anonymise
from ..errors import AnswerError, MBusError, WriteError, WrongMeterError
from ..link.frames import LongFrame
from ..makes.loading import Definitions
from ..master.dialogue import Enough
from ..master.master import Master
from ..master.target import Target
from ..master.writes import BeforeMove, WriteResult
from ..readout.channel import Channel
from ..readout.readout import Readout, decode_frames
from ..readout.units import native_channels
from .archive import Archive
from .book import Book
from .digest import Digest, Past, Product, digest, past_of
from .inherited_keys import InheritedKeys
from .layout import Layout, PollPlan
from .move import Move
from .poll import Poll
from .state import State
from .totals import Totals, has_a_book

Write = Callable[[Master, Target, BeforeMove], Awaitable[WriteResult]]
_T = TypeVar("_T")

_LOGGER = logging.getLogger(__name__)

_NO_DEFINITIONS = Definitions()
# For batteries' sake. Beyond that, a doubtful total waits for the next poll.
_SECOND_READS_A_DAY = 12
# Naming the records of more telegrams than this would hold up the event loop.
_QUICKLY_NAMED = 3


async def _save_nothing() -> None:
    pass


class Meter:
    """Knows a meter's layout and its archive, and which of its totals to believe."""

    def __init__(
        self,
        master: Master,
        target: Target,
        *,
        definitions: Definitions = _NO_DEFINITIONS,
        save: Callable[[], Awaitable[None]] = _save_nothing,
        on_move: Callable[[Target], None] = lambda _: None,
        in_thread: Callable[..., Awaitable[Any]] = asyncio.to_thread,
        has_sensor: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """`save` puts `state()` on disk before a write that could lose the meter."""
        self.target = target
        self.channels: dict[str, Channel] = {}
        """The newest of each value. No key is dropped until the meter is replaced."""
        self.secrets: set[str] = set()
        """The keys of records that must have no sensor."""
        self.product = Product()
        self.layout: Layout | None = None
        self.last_poll: Poll | None = None
        self.archive = Archive()
        self.totals = Totals()
        self.move: Move | None = None
        self._master, self._definitions = master, definitions
        self._inherited, self._has_sensor = InheritedKeys(), has_sensor
        self._switched = False
        self._save, self._on_move, self._in_thread = save, on_move, in_thread
        self._past: Past | None = None
        self._last_frames: Sequence[LongFrame] = ()
        self._wanted: Collection[str] = ()
        self._second_reads: deque[datetime] = deque(maxlen=_SECOND_READS_A_DAY)
        self._reading, self._writing = asyncio.Lock(), asyncio.Lock()

    def state(self) -> State:
        """Return what should outlast a restart, as JSON data."""
        return {
            "archive": self.archive.state(),
            "move": self.move and self.move.state(),
            "switched": self._switched,
            "succession": self._inherited.state(),
            **self.totals.state(),
        }

    async def restore(self, state: State) -> None:
        """Go on from a saved state. A damaged one raises, and changes nothing."""
        archive = Archive.restore(state["archive"])
        totals = Totals.restore(state, self.target.id)
        move = Move.restore(state["move"]) if state["move"] else None
        self._inherited = InheritedKeys.restore(state.get("succession"))
        totals.configure(self.totals.site, self.totals.interval, self.totals.first_day)
        self.archive, self.totals, self.move = archive, totals, move
        self._switched = bool(state.get("switched"))
        if read_at := archive.read_at:

            def decode() -> Digest:
                readout = decode_frames(archive.frames)
                readout = readout.with_definitions(self._definitions)
                return digest(readout, read_at, self._inherited)

            learnt = await self._work(len(archive.frames), decode)
            self._remember(learnt)
            self.channels, self._past = self._usable(learnt.channels), learnt.past
            totals.take_past(learnt.past)
        # The program ended before it had noted the new meter.
        if move and move.is_exchange and self.target == move.places[1]:
            self._go_to(move.places[0])

    @property
    def revision(self) -> object:
        """Differs from before whenever the state should be saved without delay."""
        return self.archive.read_at is None, self.totals.revision, self._switched

    @property
    def books(self) -> Mapping[str, Book]:
        """The book of each total that has had a reading believed."""
        return self.totals.books

    def offers(self, key: str) -> bool:
        """Whether a poll can bring this present value."""
        return self.layout is not None and key in self.layout.telegram_of

    def past(self) -> Past | None:
        """Return the stored totals of the last whole read-out."""
        return self._past

    async def poll(self, wanted: Collection[str]) -> Poll:
        """Read as far as the channels with these keys need."""
        async with self._reading:
            self._wanted = wanted
            plan, is_first = PollPlan(self.layout, wanted), self.layout is None
            readout = await self._read(plan.is_enough)
            fits = plan.fits(readout.as_sent)
            if not fits:
                self.archive.expire()
            learn = not fits or (readout.ended and self.archive.is_due)
            poll = await self._take(readout, learn=learn, routine=fits)
            # A new meter's zeros are read again with its archive, which follows at once.
            if is_first and self.totals.newly_held:
                self.archive.expire()
            else:
                await self._read_again()
            return poll

    async def read_all(self) -> Readout:
        """Read every telegram, and keep them as the archive."""
        async with self._reading:
            readout = await self._read(None)
            await self._take(readout, learn=readout.ended or self.layout is None)
            await self._read_again()
        return readout

    async def read_history(self) -> Readout:
        """Read all, and switch a meter to its stored months and back if it needs that.

        That is a write, so only a person may ask for it.
        """
        readout = await self.read_all()
        if readout.profile.history_switch is None:
            return readout

        async def note_switch() -> None:
            self._switched = True
            await self._save()

        async with self._writing, self._reading:
            began = datetime.now(UTC)
            readout = await self._master.read_history(
                self.target, before_switch=note_switch
            )
            self._switched = False
            readout = readout.with_definitions(self._definitions)
            if not readout.failure:
                self._past = await self._in_thread(
                    past_of, readout, began, self._inherited
                )
                self.totals.take_past(self._past)
        return readout

    async def exchange(self, target: Target) -> None:
        """Let another meter carry on. If it cannot be read whole, nothing changes."""
        async with self._writing, self._reading:
            readout = await self._master.read(target)
            if readout.failure and readout.failure.code != "further_unanswered":
                raise readout.failure
            self.move = Move([target, self.target], is_exchange=True)
            self.totals.exchange(self.move.begun_at)
            self._inherited = self._inherited.after(self.channels.values())
            self.channels, self.archive, self._past = {}, Archive(), None
            self.product, self._switched = Product(), False
            try:
                readout = readout.with_definitions(self._definitions)
                await self._take(readout, learn=True)
                await self._save()
            finally:
                self._go_to(target)
            await self._read_again()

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
        if self._switched:
            with suppress(WriteError):
                await self._master.switch_back(self.target)
                self._switched = False
        return (await self._find(enough)).with_definitions(self._definitions)

    async def _find(self, enough: Enough | None) -> Readout:
        """Read the meter where it should be, or where a write may have left it."""
        target = self.target
        try:
            return await self._master.read(target, enough=enough)
        except (AnswerError, WrongMeterError):
            moved = self.move.instead_of(target) if self.move else []
            # A write may have had its turn on the bus first, and changed the target.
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

    async def _work(self, telegrams: int, job: Callable[[], _T]) -> _T:
        if telegrams <= _QUICKLY_NAMED:
            return job()
        return cast(_T, await self._in_thread(job))

    async def _take(
        self, readout: Readout, *, learn: bool, routine: bool = False
    ) -> Poll:
        """Take a read's values. To `learn` is to take its layout and past too."""
        count = len(readout.telegrams)
        if learn:
            found = self._complete(await self._learn(readout), readout)
        else:
            found = await self._channels_of(readout)
        needs = self.layout.telegram_of if self.layout else {}
        missed = self.channels.keys() - found.keys()
        fresh = (key for key, n in needs.items() if n <= count and key not in missed)
        poll = Poll.of(readout, fresh, routine=routine)
        self.totals.newly_held.clear()
        self._publish(readout, found, poll.read_at)
        if learn and readout.ended:
            self.totals.take_past(self._past)
        if self.move and self.move.is_settled:
            self.move = None
        self.last_poll, self._last_frames = poll, readout.frames
        return poll

    def _publish(
        self, readout: Readout, found: Mapping[str, Channel], at: datetime
    ) -> None:
        meter = readout.identity.id if readout.identity else None
        for key, channel in found.items():
            if not readout.ended and key in self.channels:
                channel = _with_new_value(self.channels[key], channel)
            if has_a_book(channel):
                channel = self.totals.review(channel, at, meter)
            self.channels[key] = channel
        self.totals.book_waiting_past()

    async def _read_again(self) -> None:
        """Take a second look at the totals that the last read put in doubt."""
        doubted = self.totals.newly_held.intersection(self._wanted)
        now, earlier = datetime.now(UTC), self._second_reads
        is_spent = len(earlier) == earlier.maxlen and abs(now - earlier[0]).days == 0
        if not doubted or is_spent:
            return
        earlier.append(now)
        _LOGGER.debug("Reading %s again for %s", self.target, sorted(doubted))
        try:
            readout = await self._read(PollPlan(self.layout, doubted).is_enough)
        except MBusError as err:
            _LOGGER.debug("The second read failed, so the next poll decides: %s", err)
            return
        found = await self._channels_of(readout)
        again = {key: found[key] for key in self.totals.newly_held if key in found}
        self._publish(readout, again, datetime.now(UTC))

    async def _channels_of(self, readout: Readout) -> dict[str, Channel]:
        own = await self._work(
            len(readout.telegrams), lambda: native_channels(readout, with_unclean=True)
        )
        return self._complete(self._inherited.carry(own), readout)

    def _complete(
        self, found: Mapping[str, Channel], readout: Readout
    ) -> dict[str, Channel]:
        """Leave out the values that need more telegrams than this read has."""
        needs = self.layout.telegram_of if self.layout else {}
        count = len(readout.telegrams)
        return self._usable(
            {key: c for key, c in found.items() if needs.get(key, 0) <= count}
        )

    def _usable(self, found: Mapping[str, Channel]) -> dict[str, Channel]:
        """A telegram that did not decode cleanly feeds only the sensors that exist."""
        return {k: c for k, c in found.items() if c.is_clean or self._has_sensor(k)}

    async def _learn(self, readout: Readout) -> dict[str, Channel]:
        began = datetime.now(UTC) - timedelta(seconds=readout.seconds)
        learnt = await self._work(
            len(readout.telegrams), lambda: digest(readout, began, self._inherited)
        )
        self._remember(learnt)
        if readout.ended:
            self.archive.keep(readout.frames, began)
            self._past = learnt.past
        return learnt.channels

    def _remember(self, learnt: Digest) -> None:
        self.layout, self.secrets = learnt.layout, learnt.secrets
        # A late telegram may spell out the product, and this read may have lacked it.
        pairs = zip(learnt.product, self.product, strict=True)
        self.product = Product(*(new or old for new, old in pairs))


def _with_new_value(known: Channel, channel: Channel) -> Channel:
    """Keep what only late telegrams tell: a name, a medium, a stored value's date."""
    unchanged = known.record.value == channel.record.value
    taken = channel.taken or (known.taken if unchanged else None)
    return replace(known, record=channel.record, scale=channel.scale, taken=taken)
