"""A measurement, and the table that it is printed in."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One row. Without a target it is there for information."""

    work: str
    measured: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        verdict = self.target and f"{self.target}: {'met' if self.met else 'MISSED'}"
        return f"  {self.work:<46} {self.measured:<42} {verdict}".rstrip()
