"""An instrument's number that remembers its segment."""

from typing import Self, final


@final
class InstrumentId(int):
    """The exchange's number for an instrument. It equals that number, and its `segment` counts in a request.

    Two segments may use the same number. A plain `int` serves as long as only one loaded segment has it.
    """

    segment: str | None

    def __new__(cls, number: int, segment: str | None = None) -> Self:
        self = super().__new__(cls, number)
        self.segment = segment
        return self
