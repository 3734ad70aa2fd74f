"""The venue's time, and the last number that it gave out of each kind."""

from typing import final


@final
class Counters:
    def __init__(self) -> None:
        self.now_ns = 0
        self.order_id = 0
        self.exec_id = 0
        # Trades, swaps, workups, routes, requests for quote and breaks.
        self.serial = 0
        self.stamp = 0

    def next_exec_id(self) -> int:
        self.exec_id += 1
        return self.exec_id

    def next_serial(self) -> int:
        self.serial += 1
        return self.serial

    def next_stamp(self) -> int:
        self.stamp += 1
        return self.stamp
