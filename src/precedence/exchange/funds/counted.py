"""An amount that the order path can change, and compare from below, without a long integer."""

from typing import final


@final
class Counted:
    """Its exact value is `count` units, and a remainder of less than one."""

    def __init__(self, unit: int) -> None:
        self.count = 0
        self._unit = unit
        self._remainder = 0

    @property
    def value(self) -> int:
        return self.count * self._unit + self._remainder

    @value.setter
    def value(self, value: int) -> None:
        self.count, self._remainder = divmod(value, self._unit)

    def count_in(self, unit: int) -> None:
        value, self._unit = self.value, unit
        self.value = value
