"""The master of one bus: the library's way in."""

from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
import re
from typing import Self

from ..errors import AnswerError, InvalidValueError, PortError, check_range
from ..link import frames
from ..link.frames import ANY_METER, BAUD_RATES, CI_WRITE, DEFAULT_BAUD, MAX_PRIMARY
from ..link.line import Line, now
from ..link.port import Port, SerialxPort, Streams
from ..link.timing import LONGEST_TIMEOUT
from ..link.wakeup import WakeUp
from ..makes import COMMANDS
from ..makes.commands import Command
from ..readout.readout import Readout
from ..records.dates import LAST_YEAR
from ..records.decode import decode_records
from ..records.encode import encode_record
from . import comparisons, switching
from .dialogue import Dialogue, Enough, reset_data
from .habits import Memory
from .log import log
from .reading import read_with_further
from .scan import COMMON_BAUD_RATES, Scanner, ScanResult, ScanStatus
from .survey import Method
from .switching import BeforeSwitch
from .target import Target, check_baud
from .writes import BeforeMove, Writer, WriteResult

# A gateway that restarted leaves a connection that looks open and stays mute.
_RECONNECT_AFTER = 60

_Job = Callable[[Dialogue], Awaitable[Readout]]


class Master:
    """One connection and one lock. The port opens when needed, and again if lost."""

    def __init__(self, port: str | Streams, *, wake_up: WakeUp | None = None) -> None:
        """Take a device path, a serialx URL, or an open reader and writer."""
        own = SerialxPort(port) if isinstance(port, str) else Port(port)
        self._line = Line(own, wake_up)
        self._owns_port = isinstance(port, str)
        self._memory: Memory = {}
        self._seen: dict[tuple[str, int | None], int] = {}
        """The baud rate of each meter that has answered, by its ID and address."""

    async def __aenter__(self) -> Self:
        try:
            await self.open()
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def open(self) -> None:
        """Open the port now, to learn early whether that works."""
        async with self._line.turn(DEFAULT_BAUD):
            pass

    async def close(self) -> None:
        """Close the port for good."""
        await self._line.close()

    @property
    def can_change_baud(self) -> bool:
        """Whether this end of the wire can follow a meter to another rate."""
        return self._line.port.adjustable

    @property
    def counts(self) -> dict[str, int]:
        """How many requests, retries and faults there have been."""
        return dict(self._line.counts)

    async def read(self, target: Target, *, enough: Enough | None = None) -> Readout:
        """Read a meter from its first telegram to its last, or until `enough`."""
        return await self._read(target, partial(read_with_further, enough=enough))

    async def read_history(
        self,
        target: Target,
        *,
        before_switch: BeforeSwitch | None = None,
        enough: Enough | None = None,
    ) -> Readout:
        """Read all, switching a meter that needs it to its stored months and back."""

        async def read(dialogue: Dialogue) -> Readout:
            readout = await read_with_further(dialogue, enough)
            if (switch := readout.profile.history_switch) is None:
                return readout
            self._note(readout, target.baud)
            self._refuse_if_shared(target)
            if before_switch:
                await before_switch()
            return await switching.read_switched(dialogue, switch, enough)

        return await self._read(target, read)

    async def switch_back(self, target: Target) -> None:
        """Undo the switch of a `read_history` that was cut off, if it is still on."""

        async def heal(dialogue: Dialogue) -> Readout:
            readout = await switching.look(dialogue)
            switch = readout.profile.history_switch
            if switch and switch.is_on(readout.telegrams[0]):
                self._note(readout, target.baud)
                self._refuse_if_shared(target)
                await switching.switch_back(dialogue, switch)
            return readout

        await self._read(target, heal)

    async def _read(self, target: Target, job: _Job) -> Readout:
        try:
            return await self._read_once(target, job)
        except PortError as err:
            # Gateways close idle connections, and only the next request finds out.
            if err.code != "connection_lost" or not self._owns_port:
                raise
        return await self._read_once(target, job)

    async def _read_once(self, target: Target, job: _Job) -> Readout:
        port = self._line.port
        async with self._line.turn(target.baud, window=target.timeout):
            started = now()
            try:
                readout = await job(Dialogue(self._line, target, self._memory))
            except AnswerError as err:
                log(self._line, "the read of %s failed: %s", target, err.code)
                mute = now() - port.last_byte_at > _RECONNECT_AFTER
                if mute and self._owns_port and port.over_network:
                    await port.close()
                raise
        end = readout.failure or ("the last" if readout.ended else "enough")
        log(self._line, "read %s to telegram %d: %s", target, len(readout.frames), end)
        self._note(readout, target.baud)
        return replace(readout, seconds=now() - started)

    async def scan(
        self,
        *,
        method: Method = "auto",
        bauds: Sequence[int] = COMMON_BAUD_RATES,
        thorough: bool = False,
        timeout: float | None = None,  # noqa: ASYNC109 - for each answer, not the call
        progress: Callable[[float], None] | None = None,
        status: Callable[[ScanStatus], None] | None = None,
    ) -> ScanResult:
        """Find meters. Other dialogues get their turns between the probes."""
        for baud in bauds:
            check_baud(baud, BAUD_RATES)
        check_range("The timeout", timeout or 0, 0, LONGEST_TIMEOUT)
        one_rate = not self.can_change_baud or self._line.optical
        scanner = Scanner(self._line, self._memory, progress, status)
        rates = bauds[:1] if one_rate else bauds
        result = await scanner.run(method, rates, timeout, thorough)
        if not result.meters:
            async with self._line.turn(DEFAULT_BAUD):
                await self._line.rule_out_web_server()
        for found in result.meters:
            self._note(found.readout, found.target.baud)
        return result

    def _note(self, readout: Readout, baud: int) -> None:
        if readout.identity:
            self._seen[readout.identity.id, readout.address] = baud

    def forget(self, meter_id: str) -> None:
        """Stop counting a meter that has left the bus, so its successor is alone."""
        self._seen = {k: baud for k, baud in self._seen.items() if k[0] != meter_id}

    def _forget_place(self, readout: Readout) -> None:
        """Drop a meter's old place before a move, or it would count as two."""
        if readout.identity:
            self._seen.pop((readout.identity.id, readout.address), None)

    @asynccontextmanager
    async def _writer(
        self, target: Target, *, despite_error: bool = False
    ) -> AsyncIterator[Writer]:
        self._refuse_if_shared(target)
        async with self._line.turn(target.baud, window=target.timeout, urgent=True):
            writer = Writer(self._line, target, self._memory)
            await writer.identify(despite_error=despite_error)
            self._note(writer.before, target.baud)
            self._refuse_if_shared(target)
            yield writer

    def _refuse_if_shared(self, target: Target) -> None:
        wildcard = target.address is None and "F" in (target.id or "")
        if (wildcard or target.address == ANY_METER) and len(self._seen) > 1:
            raise InvalidValueError("shared_bus")

    async def set_address(
        self, target: Target, address: int, *, before_move: BeforeMove | None = None
    ) -> WriteResult:
        """Give a meter a primary address that is free."""
        check_range("The primary address", address, 0, MAX_PRIMARY)
        async with self._writer(target) as writer:
            if writer.before.address == address:
                return WriteResult(target=target, verified=True)
            await writer.check_free(address, self._seen.values())
            self._forget_place(writer.before)
            there = replace(target, address=address)
            follows = target.address not in (None, ANY_METER)
            result = await writer.move(
                CI_WRITE,
                encode_record(b"\x01", b"\x7a", address),
                there if follows else target,
                proof=None if follows else there,
                before_move=before_move,
            )
        if identity := writer.before.identity:
            self._seen[identity.id, address] = target.baud
        return result

    async def set_id(
        self, target: Target, id: str, *, before_move: BeforeMove | None = None
    ) -> WriteResult:
        """Give a meter an identification number that is free."""
        if not re.fullmatch("[0-9]{8}", id):
            raise InvalidValueError("invalid_id", value=id)
        async with self._writer(target) as writer:
            old = writer.before.identity.id if writer.before.identity else None
            if old == id:
                return WriteResult(target=target, verified=True)
            await writer.check_free(id, self._seen.values())
            writer.target = replace(target, id=old)
            self._forget_place(writer.before)
            moved = replace(target, id=id)
            # Without a header, only a selection shows which ID the meter has.
            has_header = any(t.identity for t in writer.before.telegrams)
            result = await writer.move(
                CI_WRITE,
                encode_record(b"\x0c", b"\x79", id),
                moved,
                proof=None if has_header else replace(moved, address=None),
                before_move=before_move,
            )
        self._seen[id, writer.before.address] = target.baud
        return result

    async def set_baud(
        self, target: Target, baud: int, *, before_move: BeforeMove | None = None
    ) -> WriteResult:
        """Change a meter's baud rate, and fall back if it does not follow."""
        check_baud(baud, BAUD_RATES)
        if not self.can_change_baud:
            raise InvalidValueError("baud_fixed")
        async with self._writer(target) as writer:
            check_baud(baud, writer.before.profile.baud_rates)
            if baud == target.baud:
                return WriteResult(target=target, verified=True)
            # A port that cannot follow must say so before the meter has gone.
            await self._line.set_baud(baud)
            moved = replace(target, baud=baud)
            return await writer.move(
                frames.CI_BAUD[baud], b"", moved, before_move=before_move
            )

    async def set_clock(
        self, target: Target, when: datetime | Callable[[], datetime] = datetime.now
    ) -> WriteResult:
        """Set the clock to the nearest minute. A function is asked at the last moment."""

        def minute() -> datetime:
            moment = (when() if callable(when) else when).replace(tzinfo=None)
            check_range("The year", moment.year, 2000, LAST_YEAR)
            moment += timedelta(seconds=30)
            check_range("The year", moment.year, 2000, LAST_YEAR)
            return moment.replace(second=0, microsecond=0)

        written = minute()

        def record() -> bytes:
            nonlocal written
            written = minute()
            return encode_record(b"\x04", b"\x6d", written)

        async with self._writer(target) as writer:
            return await writer.change(
                CI_WRITE,
                record,
                enough=comparisons.until("date_time"),
                compare=lambda readout: comparisons.shows_clock(readout, written),
            )

    async def reset_application(
        self, target: Target, subcode: int | None = None
    ) -> WriteResult:
        """Send an application reset."""
        check_range("The subcode", subcode or 0, 0, 255)
        # A reset is the remedy for a meter that answers with nothing but an error.
        async with self._writer(target, despite_error=True) as writer:
            return await writer.change(frames.CI_RESET, lambda: reset_data(subcode))

    async def write_records(self, target: Target, records: bytes) -> WriteResult:
        """Send raw records, for settings that have no command of their own."""
        check_range("The number of bytes", len(records), 1, frames.MAX_DATA)
        block = decode_records(records)
        if block.problem:
            raise InvalidValueError("invalid_records", problem=block.problem)
        if any(
            r.quantity in ("bus_address", "identification")
            and not (r.subunit or r.tariff)
            for r in block.records
        ):
            raise InvalidValueError("records_move_meter")
        async with self._writer(target) as writer:
            return await writer.change(
                CI_WRITE,
                lambda: records,
                enough=comparisons.first_few,
                compare=lambda readout: comparisons.shows_records(
                    readout, block.records
                ),
            )

    async def send_command(
        self, target: Target, command: Command, value: int | None
    ) -> WriteResult:
        """Carry out one of a make's own commands. None stands for all."""
        if value is None and command.all_code is not None:
            code = command.all_code
        else:
            code = -1 if value is None else value
            check_range(f"The {command.field}", code, 0, command.highest)
        async with self._writer(target) as writer:
            if command not in writer.before.profile.commands:
                raise InvalidValueError("not_supported")
            return await writer.change(
                CI_WRITE,
                lambda: command.records(code),
                enough=partial(command.enough, code),
                compare=lambda after: command.shows(
                    code, writer.before.telegrams, after.telegrams
                ),
                rewind=command.changes_telegrams,
            )

    async def set_running_hours(self, target: Target, hours: int) -> WriteResult:
        """Set a Supercal's running hours."""
        return await self.send_command(target, COMMANDS["set_running_hours"], hours)

    async def set_index_telegram(self, target: Target, number: int) -> WriteResult:
        """Choose the telegram with which a Supercal starts."""
        return await self.send_command(target, COMMANDS["set_index_telegram"], number)

    async def select_telegram(self, target: Target, number: int | None) -> WriteResult:
        """Add a telegram to a Supercal's read-out. None stands for all."""
        return await self.send_command(target, COMMANDS["select_telegram"], number)

    async def deselect_telegram(
        self, target: Target, number: int | None
    ) -> WriteResult:
        """Take a telegram out of a Supercal's read-out. None stands for all."""
        return await self.send_command(target, COMMANDS["deselect_telegram"], number)
