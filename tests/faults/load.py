"""The simulator's traders on real sockets, sending bursts of orders and logging on again whenever they must."""

import select
import socket
import time
from contextlib import suppress

from precedence.exchange.base.codes import FIX
from precedence.exchange.messages.commands import Cancel, NewOrder
from tests.simulator.audit import key_of
from tests.simulator.trader import Trader
from tests.support.venue import PATIENCE_SECONDS

_TURN_SECONDS = 0.01
# A TestRequest or its answer is skipped if it falls in a gap.
_FENCE_AGAIN_SECONDS = 0.5


class SocketLink:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unsent = []

    def send(self, data):
        self._unsent.append(data)

    def flush(self):
        data, self._unsent = b"".join(self._unsent), []
        with suppress(ConnectionError):
            self.socket.sendall(data)

    def read(self):
        with suppress(ConnectionError):
            return self.socket.recv(1 << 18)

    def drop(self, at_once):
        self.socket.close()


class Dealer(Trader):
    """It ends each burst with a TestRequest, whose answer shows that it has all that the burst caused."""

    def __init__(self, name, chance, tally):
        super().__init__(name, time.time_ns, tally)
        self._chance, self._orders = chance, []
        self._fence, self._fenced_at = b"", 0.0

    @property
    def caught_up(self):
        return self.logged_on and self.echo == self._fence

    def burst(self, size):
        chance = self._chance
        for _ in range(size):
            client_id = f"c{self.next_number}"
            if self._orders and chance.random() < 0.3:
                original, side = self._orders.pop(chance.randrange(len(self._orders)))
                text = f"35=F|11={client_id}|41={original}|55=XYZ|54={side}|60=<NOW>"
                request = Cancel(self.name, FIX, client_id.encode(), b"")
            else:
                self._orders.append((client_id, side := chance.choice("12")))
                text = self.order_text(side, chance.randint(1, 9), chance.randint(98, 102), id=client_id)
                request = NewOrder(self.name, FIX, client_id.encode(), b"", 0, b"")
            self.submit(text, key_of(request))
        self.fence()

    def fence(self):
        self._fence, self._fenced_at = b"%d" % self.next_number, 0.0
        self.repeat_fence()

    def repeat_fence(self):
        if self.logged_on and not self.caught_up and time.monotonic() - self._fenced_at > _FENCE_AGAIN_SECONDS:
            self._fenced_at = time.monotonic()
            self.send(f"35=1|112={self._fence.decode()}")


class Load:
    def __init__(self, port, names, chance, tally):
        self.dealers = [Dealer(name, chance, tally) for name in names]
        self._port, self._chance = port, chance

    def run(self, until, trading=True, seconds=PATIENCE_SECONDS):
        deadline = time.monotonic() + seconds
        while not until():
            assert time.monotonic() < deadline, f"still not true after {seconds} s"
            dealer = self._chance.choice(self.dealers)
            if trading and dealer.caught_up:
                dealer.burst(self._chance.randint(1, 10))
            self._exchange_bytes()
            time.sleep(_TURN_SECONDS)

    def surge(self):
        """Sends more than the venue can answer at once, and returns without reading."""
        for dealer in self.dealers:
            dealer.burst(self._chance.randint(50, 250))
        for dealer in self.dealers:
            if dealer.link is not None:
                dealer.link.flush()

    def catch_up(self, trading=False):
        """Returns when every dealer has had the answer to all that it has sent so far."""
        for dealer in self.dealers:
            dealer.fence()
            self.run(lambda dealer=dealer: dealer.caught_up, trading)

    def close(self):
        for dealer in self.dealers:
            dealer.disconnect()

    def _exchange_bytes(self):
        for dealer in self.dealers:
            if dealer.link is None:
                with suppress(ConnectionError):
                    dealer.open(SocketLink(self._port), with_789=self._chance.random() < 0.3)
            while dealer.link is not None and select.select([dealer.link.socket], [], [], 0)[0]:
                if data := dealer.link.read():
                    dealer.receive(data)
                else:
                    dealer.disconnect()
            dealer.repeat_fence()
            if dealer.link is not None:
                dealer.link.flush()
