"""A QuickFIX client that never stops ordering, and remembers all that it is told."""

import itertools
import random
import threading
import time
from collections import Counter

from tests.support.quickfix import QuickFixClient
from tests.support.venue import wait_until

# A frozen exchange closes no socket, so only missed heartbeats can tell a client to try the next address.
IMPATIENT = {"HeartBtInt": 1, "LogonTimeout": 1}
MOST_UNANSWERED = 500


class Trader:
    def __init__(self, folder, name, side, ports, orders_per_second):
        self.name, self.side = name, side
        self.client = QuickFixClient(folder, name, *ports, **IMPATIENT)
        self.interval = 1 / orders_per_second
        self.sent = 0
        self.reports = []
        self.accepted_at = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._trade)

    def _trade(self):
        chance, due = random.Random(self.name), time.monotonic()
        while not self._stopping.is_set():
            self._hear(self.client.receive(max(due - time.monotonic(), 0.001)))
            if time.monotonic() >= due:
                due = max(due + self.interval, time.monotonic() - 0.1)
                if self.sent - len(self.accepted_at) < MOST_UNANSWERED:
                    self.sent += 1
                    terms = chance.randint(1, 9), chance.randint(98, 102)
                    self.client.send(self.client.order_text(self.side, *terms, id=self.sent))

    def _hear(self, report):
        while report is not None:
            self.reports.append(report)
            if report == "35=8|150=0":
                self.accepted_at.setdefault(int(report[11]), time.time())
            report = self.client.receive(0)

    def await_acceptance(self, number):
        wait_until(lambda: number in self.accepted_at)

    def longest_wait(self, since):
        times = [since, *(each for each in list(self.accepted_at.values()) if each > since)]
        return max(end - start for start, end in itertools.pairwise(times))

    def stop_ordering(self):
        self._stopping.set()
        self._thread.join()
        self.await_reports(lambda: len(self.accepted_at) == self.sent)

    def await_reports(self, condition):
        wait_until(lambda: self._hear(self.client.receive(0)) or condition())

    def cancel_everything(self):
        """Each order must then have ended just as the client's own sums say, or the venue has forgotten something."""
        self.client.send("35=q|11=all|530=7|60=<NOW>")
        self.await_reports(lambda: sum(report.get(39) in ("2", "4") for report in self.reports) >= self.sent)

    def fills(self):
        return [report for report in self.reports if report == "35=8|150=F"]

    def check(self):
        reports = [report for report in self.reports if report[35] not in ("r", "0")]
        assert all(report.get(150) in ("0", "F", "4") for report in reports), f"{self.name} had something refused"
        assert len({report[17] for report in reports}) == len(reports), f"{self.name} was told something twice"
        every_order = [str(number) for number in range(1, self.sent + 1)]
        accepted = [report for report in reports if report[150] == "0"]
        assert [report[11] for report in accepted] == every_order, f"an order of {self.name} was lost or doubled"
        filled = Counter()
        for fill in self.fills():
            filled[fill[37]] += int(fill[32])
        ended = sorted((report[37], int(report[14])) for report in reports if report[39] in ("2", "4"))
        assert ended == sorted((report[37], filled[report[37]]) for report in accepted), "a fill was lost or doubled"

    def __enter__(self):
        self.client.__enter__()
        self._thread.start()
        return self

    def __exit__(self, *failure):
        self._stopping.set()
        self._thread.join()
        self.client.__exit__(*failure)
