"""`--sensors`: a read-out as Home Assistant would show it."""

from ..readout.readout import Readout
from ..readout.report import Json
from ..readout.sensors import sensors_json
from .terminal import show, show_table

_HEADING = ("Name", "Value", "Unit", "Class", "State class", "Enabled", "Record")


def show_sensors(readout: Readout) -> None:
    """Print the sensors, and the words with which a definition names their records."""
    report = sensors_json(readout)
    if readout.identity:
        meter = report["meter"]
        which = {key: meter[key] for key in ("manufacturer", "version", "medium")}
        show(
            f"Meter: {_as_toml(which | {'manufacturer': which['manufacturer'] or ''})}"
        )
    show(f"Definitions: {', '.join(report['definitions']) or 'none'}")
    show(f"Problem: {'on' if readout.faults else 'off'}")
    if report["sensors"]:
        show()
        show_table(_HEADING, [_row(s) for s in report["sensors"]], right=("Value",))
    if report["without_sensor"]:
        show()
        rows = [_row(record) for record in report["without_sensor"]]
        show_table(("No sensor", *_HEADING[1:]), rows, right=("Value",))


def _row(sensor: Json) -> tuple[str, ...]:
    return (
        sensor["name"],
        "-" if sensor["value"] is None else str(sensor["value"]),
        sensor["unit"] or "",
        sensor.get("device_class") or "",
        sensor.get("state_class") or "",
        "yes" if sensor.get("enabled") else "",
        _as_toml(sensor["record"]) if sensor["record"] else "worked out",
    )


def _as_toml(keys: Json) -> str:
    def written(key: str, value: str | int) -> str:
        if isinstance(value, int):
            return f"0x{value:02X}" if key == "version" else str(value)
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'

    return ", ".join(f"{k} = {written(k, v)}" for k, v in keys.items() if v is not None)
