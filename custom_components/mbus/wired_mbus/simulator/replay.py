"""A meter that sends the telegrams of a capture."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Self

from ..link.frames import MAX_PRIMARY, Frame, LongFrame
from ..makes.requests import Request, Switch
from ..readout.readout import Readout
from ..records.dates import encode_time_point
from ..records.header import Identity
from ..records.telegram import (
    ACCESS_NUMBER_AT,
    CI_FIXED,
    CI_MSB_FIRST,
    CI_VARIABLE,
    decode_telegram,
)
from .meter import SimulatedMeter

_NO_MORE = b"\x0f"
_NO_IDENTITY = Identity("00000000")
_CI_VARIABLE_MSB_FIRST = 0x76


class ReplayMeter(SimulatedMeter):
    """Sends `frames` as captured, but for what has been changed on the meter.

    `further` holds its answers to further requests, and `switched` what it sends in
    place of `frames` from `switch.on` until `switch.off`.
    """

    def __init__(
        self,
        frames: Sequence[LongFrame],
        *,
        address: int | None = None,
        id: str | None = None,
        further: Mapping[Request, LongFrame] | None = None,
        switch: Switch | None = None,
        switched: Sequence[LongFrame] = (),
        **settings: Any,
    ) -> None:
        self.frames = list(frames)
        self.further = dict(further or {})
        self.choices = (
            {switch.on: list(switched), switch.off: self.frames} if switch else {}
        )
        first = next((t for t in map(decode_telegram, frames) if t.identity), None)
        self._captured_identity = (first and first.identity) or _NO_IDENTITY
        self._captured_status = (first and first.status) or 0
        self._clock_written = False
        self._answers = 0
        if address is None:
            captured = frames[0].address if frames else 0
            address = captured if captured <= MAX_PRIMARY else 0
        settings.setdefault("status", self._captured_status)
        super().__init__(
            replace(self._captured_identity, id=id or self._captured_identity.id),
            address=address,
            **settings,
        )

    @classmethod
    def of(cls, readout: Readout, **settings: Any) -> Self:
        """Replay a read-out with its make's further requests and switch."""
        frames, profile, first = readout.frames, readout.profile, readout.telegrams[0]
        ends = (n for n, t in enumerate(readout.telegrams, 1) if not t.more_follows)
        if requests := profile.further_requests:
            end = next(ends, len(frames))
            settings["further"] = dict(zip(requests, frames[end:], strict=False))
            return cls(frames[:end], **settings)
        if not profile.history_switch or not first.more_follows:
            return cls(frames, **settings)
        data, mark = first.frame.data, -len(decode_telegram(first.frame).tail) - 1
        alone = replace(first.frame, data=data[:mark] + _NO_MORE + data[mark:][1:])
        meter = cls([alone], switch=profile.history_switch, switched=frames, **settings)
        meter.frames = frames
        return meter

    @property
    def telegram_count(self) -> int:
        """How many telegrams a read-out has."""
        return len(self.frames)

    def telegram(self, position: int) -> LongFrame:
        """Bring a captured telegram up to date."""
        return self._updated(self.frames[position], position)

    def _take_command(self, request: LongFrame) -> Frame | None:
        if answer := self.further.get(Request(request.ci, request.data)):
            return self._updated(answer, len(self.frames))
        return super()._take_command(request)

    def _obey(self, request: LongFrame) -> bool:
        self.frames = self.choices.get(Request(request.ci, request.data), self.frames)
        return super()._obey(request)

    def _updated(self, frame: LongFrame, position: int) -> LongFrame:
        data = bytearray(frame.data)
        at = ACCESS_NUMBER_AT.get(frame.ci)
        if at is not None and len(data) > at + 1:
            first_read = self._answers == position
            if first_read and not (position and self.quirks.static_access_number):
                self.access_number = data[at]
            data[at] = self.access_number
            if frame.ci not in CI_FIXED:
                changed = self.status != self._captured_status
                data[at + 1] = self._reported(self.status if changed else data[at + 1])
            if self.identity != self._captured_identity:
                header = self._identity_bytes(frame.ci)
                data[: len(header)] = header
        if self._clock_written or self.clock_offset:
            self._show_clock(frame, data)
        self._answers += 1
        return replace(frame, address=self.address, data=bytes(data))

    def _identity_bytes(self, ci: int) -> bytes:
        own = bytes(self.identity)
        if ci in CI_FIXED:
            return own[3::-1] if ci in CI_MSB_FIRST else own[:4]
        msb_first = own[3::-1] + own[5:3:-1] + own[6:]
        return {CI_VARIABLE: own, _CI_VARIABLE_MSB_FIRST: msb_first}.get(ci, b"")

    def _show_clock(self, frame: LongFrame, data: bytearray) -> None:
        for record in decode_telegram(frame).records:
            if record.vib == b"\x6d" and record.dib in (b"\x04", b"\x06"):
                clock = encode_time_point(self.clock, len(record.data))
                at = frame.data.find(record.dib + record.vib + record.data) + 2
                step = -1 if frame.ci in CI_MSB_FIRST else 1
                data[at : at + len(clock)] = clock[::step]

    def _set_clock(self, clock: datetime) -> None:
        super()._set_clock(clock)
        self._clock_written = True
