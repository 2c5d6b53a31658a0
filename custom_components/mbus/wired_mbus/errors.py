"""Everything that the library raises on purpose."""

from typing import Any


class MBusError(Exception):
    """A failure with a stable `code` and the `details` that its message names."""

    def __init__(self, code: str, **details: object) -> None:
        self.translation_key = code
        """Names the message. A few codes have more than one."""
        self.code = _CODES.get(code, code)
        self.details = {name: str(value) for name, value in details.items()}
        super().__init__(MESSAGES[code].format(**self.details))

    @property
    def placeholders(self) -> dict[str, str]:
        """The details that a message in any language can use."""
        return {k: v for k, v in self.details.items() if k not in IN_ENGLISH}


class InvalidValueError(MBusError, ValueError):
    """An argument was refused, and nothing was written."""


class DecodeError(MBusError):
    """The input holds nothing that can be decoded."""


class PortError(MBusError):
    """The port cannot be opened, or went away."""


class AnswerError(MBusError):
    """The port works, but no usable answer came."""


class WrongMeterError(MBusError):
    """Another meter than the expected one answered."""

    def __init__(self, found: Any, meter: str) -> None:
        super().__init__("wrong_meter", found=found.id, meter=meter)
        self.found = found
        """Its identity."""


class WriteError(MBusError):
    """A write did not take effect, or could not be confirmed."""


IN_ENGLISH = {
    "name": (),
    "problem": (),
    "error": ("number",),
    "place": ("address", "id", "baud"),
}
"""The details that hold words, and the placeholders that stand in for each."""

_CODES = {
    "busy": "application_error",
    "gateway_refused": "gateway_unreachable",
    "not_rfc2217": "gateway_unreachable",
    "optical_no_answer": "no_answer",
    "optical_echo_only": "echo_only",
}

MESSAGES = {
    "port_not_found": (
        "There is no port {port}. Check that the adapter is plugged in and that "
        "the path is right."
    ),
    "port_permission": (
        "No permission to open {port}. Add the user to the group that owns the "
        "port, usually dialout."
    ),
    "port_busy": "Another program is using {port}. Stop it and try again.",
    "port_invalid": (
        "{port} is not a serial port or a supported URL. Give a device path, or a "
        "socket://, rfc2217:// or esphome:// URL with host and port."
    ),
    "gateway_unreachable": (
        "Cannot connect to {port}. Check its address and power, and that no other "
        "client holds its connection."
    ),
    "gateway_refused": (
        "{port} refuses the connection, so that TCP port is closed. Give the one that "
        "the gateway's settings name for its serial side. Set that side to TCP server "
        "(not UDP), and to 2400 baud, 8E1."
    ),
    "web_server": (
        "A web server answers at {port}, probably the gateway's settings page. Look "
        "there for the TCP port of its serial side, and for its protocol: raw TCP or "
        "RFC 2217. Set that side to 2400 baud, 8E1."
    ),
    "not_rfc2217": (
        "{port} takes the connection, but does not speak RFC 2217. Use raw TCP "
        "(socket://) for this port, and set the gateway itself to 2400 baud, 8E1."
    ),
    "rfc2217_unsupported": (
        "RFC 2217 to {port} does not work with the installed version of serialx. Look "
        "for an update of wired-mbus. Until then, use raw TCP (socket://), with the "
        "gateway set to 2400 baud, 8E1."
    ),
    "port_settings": (
        "{port} cannot do {baud} baud with even parity (8E1), which the meter needs. "
        "Use a USB adapter. On a Raspberry Pi, /dev/ttyS0 has no parity: put "
        "dtoverlay=disable-bt in config.txt, and use /dev/ttyAMA0."
    ),
    "wrong_key": (
        "The key for {port} is wrong or missing. Give key= as it stands under api: "
        "encryption: in the device's ESPHome configuration, or none if it has none."
    ),
    "invalid_key": (
        "The key for {port} is not an ESPHome key. Copy all 44 characters, up to "
        "and including the closing =."
    ),
    "unknown_port_name": (
        "The port_name in {port} is wrong or missing. Give the name under "
        "serial_proxy: in the device's ESPHome configuration."
    ),
    "esphome_missing": (
        "{port} needs ESPHome's client library. Install wired-mbus[esphome]."
    ),
    "connection_lost": (
        "The connection to {port} was lost. Check the cable or the network."
    ),
    "no_answer": (
        "No answer from the meter. Check the wiring, the address and the baud rate."
    ),
    "echo_only": (
        "The adapter echoes the request, but no meter answers. Check the wiring to "
        "the meter, the address and the baud rate."
    ),
    "optical_no_answer": (
        "The optical port did not wake up. Press the meter's button, and check the "
        "head's seat and the choice of wake-up."
    ),
    "optical_echo_only": (
        "The head sees its own light, but the optical port did not wake up. Press "
        "the meter's button, and check the head's seat and the choice of wake-up."
    ),
    "other_address": (
        "Whole telegrams arrive, but they carry address {found} in place of "
        "{address}. Address the meter by the ID on its label instead."
    ),
    "other_meter": (
        "Whole telegrams arrive, but from meter {found} in place of meter {meter}. "
        "Check the ID, and that no other master uses the bus."
    ),
    "not_an_answer": (
        "Whole frames arrive, but their control field {control} marks no answer to "
        "the request. Check that the gateway is transparent, and that no other "
        "master uses the bus."
    ),
    "garbled": (
        "The answer is garbled. Several meters may share this address (use the ID "
        "on the label instead), or the baud rate or parity (8E1) is wrong."
    ),
    "bus_noise": (
        "Every address answers with garbage, so the fault is in the adapter. Check "
        "its power and that it is set to 8E1."
    ),
    "application_error": (
        "The meter answered with an error instead of data ({error}). Try again "
        "later, or send it an application reset."
    ),
    "busy": (
        "The meter still said that it is busy after several tries. Try again later, "
        "or read it less often."
    ),
    "further_unanswered": (
        "The meter did not answer the further request {ci} that its make has, so "
        "the values in that answer are missing."
    ),
    "still_switched": (
        "The meter was switched to its stored months and did not confirm the way "
        "back. Read its history again, or send it an application reset without a "
        "subcode."
    ),
    "endless": (
        "The meter still had more to send after {limit} telegrams, so the read was "
        "cut there. Try reading with an application reset."
    ),
    "no_identity": (
        "The answer does not say which meter it is from. Address the meter by the "
        "ID on its label instead."
    ),
    "wrong_meter": (
        "Meter {found} answered in place of meter {meter}. Check the address, or "
        "whether the meter was replaced."
    ),
    "out_of_range": "{name} must be from {lowest} to {highest}, not {value}.",
    "invalid_address": (
        "A primary address is 0 to 250, 251 for a gateway itself, or 254 for a meter "
        "that is alone on its bus, not {value}."
    ),
    "invalid_id": "An ID is the eight digits on the meter's label, not {value}.",
    "invalid_manufacturer": "A manufacturer code is three capital letters, not {value}.",
    "no_target": "Give either the meter's primary address or its ID.",
    "invalid_baud": "{value} baud is not possible here. Choose one of {rates}.",
    "invalid_records": (
        "These are not whole data records ({problem}). Give DIF, VIF and data in "
        "hex, such as 01 7A 05."
    ),
    "records_move_meter": (
        "These records change the meter's address or ID. Use the command for that, "
        "which checks the new one first and follows the meter."
    ),
    "not_encodable": "{value} does not fit the record's data field.",
    "not_supported": "This make of meter does not take this command. Nothing was written.",
    "baud_fixed": (
        "A raw TCP gateway cannot change its own baud rate, so it would lose a meter "
        "that did. Use RFC 2217 or a serial adapter for this."
    ),
    "shared_bus": (
        "This bus has more than one meter, and a write to address 254 would change "
        "them all. Use the meter's own address or its ID."
    ),
    "address_taken": (
        "Another meter answers at {value}. Nothing was written; choose a free one."
    ),
    "write_refused": (
        "The meter refused the write with an application error. It still answers at "
        "{place}."
    ),
    "write_ignored": (
        "The meter did not take the new value, and reports no error. It still "
        "answers at {place}."
    ),
    "write_protected": (
        "The meter did not take the write and reports that it is write-protected. "
        "It still answers at {place}. Ask its owner or maker to lift the protection."
    ),
    "write_unconfirmed": (
        "The write was sent, but the meter then fell silent, so it may or may not "
        "have taken effect. Look for the meter at {place}."
    ),
    "too_many_readings": (
        "This text is too long. Enter at most {limit} lines, each with a date and a "
        "reading."
    ),
    "invalid_unit": (
        "This total counts in {unit}, so its readings cannot be in {given}. Give a "
        "unit of the same kind, or none."
    ),
    "reading_too_long": (
        "Line {line} ({text}) is too long. Put each date with its reading on a line of "
        "its own."
    ),
    "reading_without_date": (
        "Line {line} ({text}) has no valid date. Write it with the whole year, such as "
        "2025-12-31 or December 2025."
    ),
    "reading_without_number": (
        "Line {line} ({text}) has no number that can be read as a reading. Write it "
        "after the date, such as 2025-12-31; 1234.5, or delete the line."
    ),
    "reading_several_numbers": (
        "Line {line} ({text}) has more than one date or number. Keep one date and one "
        "reading, with a semicolon between them."
    ),
    "reading_unit": (
        "Line {line} ({text}) seems to be in {given}, but this total counts in {unit}. "
        "Check the sensor and the unit, and put a semicolon before any note."
    ),
    "reading_is_consumption": (
        "Line {line} ({text}) says that the numbers are consumption. Enter what the "
        "meter showed instead. If they are that already, delete this line."
    ),
    "reading_other_order": (
        "Line {line} ({text}) has day and month in another order than the lines before "
        "it. Write all dates alike, such as 2025-12-31."
    ),
    "reading_in_future": (
        "Line {line} ({text}) lies in the future. Check the year, and note that a "
        "month alone means its end."
    ),
    "reading_unclear_date": (
        "Line {line} ({text}) may be of {one} or of {other}. Write the dates with the "
        "year first, as here, or with the month's name."
    ),
    "reading_unclear_number": (
        "Line {line} ({text}) may mean {one} or {other}. Write it in one of these two "
        "ways."
    ),
    "reading_negative": (
        "Line {line} ({text}) is below zero, which this total cannot be. Remove the "
        "minus sign."
    ),
    "reading_too_low": (
        "Line {line} ({text}) says {value}, but the meter already showed {other} on "
        "{time}. Check the date, the number and its unit."
    ),
    "reading_too_high": (
        "Line {line} ({text}) says {value}, but the meter showed only {other} on "
        "{time}. Check the date, the number and its unit. If it is of an earlier "
        "meter, add that one's last reading and the new one's first, both with the "
        "date of the change."
    ),
    "reading_against_line": (
        "Line {line} ({text}) says {value} and line {other_line} says {other}, so the "
        "meter would have run backwards. Check both. For a change of meter, give the "
        "old one's last reading and the new one's first the same date."
    ),
    "reading_third_on_date": (
        "Line {line} ({text}) is a third reading for one date. Keep one, or two for a "
        "change of meter."
    ),
    "reading_no_change_then": (
        "Line {line} ({text}) is a second reading for one date, which means a change "
        "of meter. But the same meter was being read before and after. Keep one of the "
        "two."
    ),
    "input_too_large": (
        "The input is larger than {limit} MiB. Cut it down to the read-out you want."
    ),
    "only_damage": (
        "Much of this dump is damaged frames with no whole telegram among them. Cut "
        "it down to the read-out you want."
    ),
    "no_frames": (
        "No M-Bus telegram found. Give hex or binary frames that start with 68 and "
        "end with 16, or a diagnostics file."
    ),
    "damaged_dump": "A damaged frame in the dump may have been one of this meter's.",
    "invalid_diagnostics": (
        "This diagnostics file is damaged or holds no telegrams. Download it again "
        "after the meter has been read."
    ),
    "newer_diagnostics": (
        "This diagnostics file has format {value}, which is newer than this program. "
        "Update wired-mbus."
    ),
}


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    """Refuse a number outside its limits."""
    if not lowest <= value <= highest:
        raise InvalidValueError(
            "out_of_range", name=name, value=value, lowest=lowest, highest=highest
        )
