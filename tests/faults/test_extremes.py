"""The largest and smallest numbers that settings and requests may hold, where compiled 64-bit integers would wrap."""

from contextlib import suppress
from fractions import Fraction

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from precedence.exchange.base.codes import BUY, FIX
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.numbers import convert, to_text
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.settings import Instrument, Participant
from precedence.exchange.state.records import ClosingSecond
from tests.faults.fuzzing import EXAMPLES, NUMBERS, assert_recoverable
from tests.simulator.simulation import facts_in
from tests.simulator.wording import word
from tests.support.fix import SECOND, Harness
from tests.support.traffic import MARKETS, PARTICIPANTS, Traffic

AMOUNTS = [
    *("999999999999999999", "999999999999999999.999999999999999999", "100000000000000000", "999999999", "1"),
    *("0.000000000000000001", "0.000000000999999999", "1/262144", "262143/262144", "1/999999999999999999"),
    *("999999999999999999/262144", "86400", "0.001", "0", "-999999999999999999"),
]
COUNTS = [0, 1, 100, 10**9, 2**62, 2**63 - 1, 2**63, 2**64]
STEP_KEYS = {
    "top": ("min", "max"),
    "lead": ("percent",),
    "specialist": ("small_order",),
    "time": ("percent",),
    "pro_rata": ("min",),
    "volume_time": ("volume_weight", "time_weight", "time_offset"),
}


def numeric_keys(kind):
    """Each key that holds a number, with the values to try."""
    for field in msgspec.structs.fields(kind):
        if "Fraction" in str(field.type):
            yield field.name, AMOUNTS
        elif "[int," in str(field.type):
            yield field.name, COUNTS


def stretched(chance, table, kind, tries):
    """The table with as many extreme values as its own checks let through."""
    keys = list(numeric_keys(kind))
    for _ in range(tries):
        key, values = chance.choice(keys)
        changed = table | {key: chance.choice(values)}
        if table.get("allocation") and chance.random() < 0.3:
            changed = table | {"allocation": [stretched_step(chance, step) for step in table["allocation"]]}
        try:
            convert(changed, kind)
        except msgspec.ValidationError:
            continue
        table = changed
    return table


def stretched_step(chance, step):
    keys = STEP_KEYS.get(step["step"])
    return step | {chance.choice(keys): chance.choice(AMOUNTS)} if keys else step


class ExtremeTraffic(Traffic):
    """Its orders meet as usual, but at the edge of what a price and a quantity may be."""

    def __init__(self, seed, instruments, participants):
        super().__init__(seed, instruments, participants)
        self._edge = self.chance.choice((0, 0, 1, 1, -1))
        self._scale = self.chance.choice((1, 10**6, 10**12 // 40))

    def _size(self, most=12):
        lots = self._market.lots
        scale = min(self._scale, max(int(10 ** (18 - lots.decimals) / lots.unit()) // 41, 1))
        return self._text(self.chance.randint(1, most) * scale * self._instrument.lot)

    def _price(self, side, boldness=(-2, -1, -1, 0, 0, 0, 0, 1, 2)):
        tick, ticks = self._instrument.tick, self.chance.choice(boldness)
        dearest = Fraction(10**18 - 1, 10**self._market.prices.decimals) // tick
        centre = self._edge * (dearest - 2) or 3
        return self._text((centre + (ticks if side == BUY else -ticks)) * tick)

    def _text(self, number):
        return self.chance.choice(NUMBERS).encode() if self._slips() else to_text(Fraction(number)).encode()

    def _expiry_ns(self):
        return self.chance.choice((commands.MAX_INT, self._now_ns + 1, self._now_ns + 3 * SECOND))

    def _terms(self, conditions=True, **given):
        if self._instrument.swaps and self._one_in(2):
            return commands.Terms(**given, **{self.chance.choice(("swap_bid", "swap_ask")): b"9999999999.99999999"})
        return super()._terms(conditions, **given)

    def _changed_instrument(self):
        return convert(stretched(self.chance, MARKETS[self._symbol], Instrument, 6), Instrument)


def test_a_tick_whose_improved_prices_would_not_fit_64_bits_is_refused():
    market = {"symbol": "XYZ", "tick": "999999999", "improvement_levels": 1, "improvement_step": "1/262144"}
    with pytest.raises(msgspec.ValidationError, match="exact in the same 18 digits"):
        convert(market, Instrument)


@pytest.mark.parametrize("symbol", MARKETS)
@settings(max_examples=EXAMPLES // 20)
@given(chance=st.randoms(use_true_random=True))
def test_no_number_stops_the_venue_or_poisons_the_journal(symbol, chance):
    market = {key: value for key, value in MARKETS[symbol].items() if not key.endswith("_price")}
    market = stretched(chance, market | {"allow_negative_prices": True}, Instrument, chance.choice((4, 20, 60)))
    participants = [stretched(chance, table, Participant, chance.random() < 0.3) for table in PARTICIPANTS]
    traffic, harness = ExtremeTraffic(chance.random(), [market], participants), Harness([market], participants)
    clients = {table["id"]: harness.log_on(table["id"], heartbeat=0) for table in participants}
    clients["PLAIN"].send(f"35=V|262=all|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55={symbol}")
    harness.venue.channels.open(FACTS).followers.append(lambda block: traffic.trades.extend(facts_in(block, Trade)))
    for _ in range(120):
        harness.now_ns += traffic.pause_ns()
        command = traffic.command(harness.venue, harness.now_ns)
        by_fix = isinstance(command, commands.Request) and command.gateway == FIX
        if by_fix and (text := word(command, harness.venue)):
            clients[command.participant].send(text)
        elif not by_fix and not isinstance(command, commands.Disconnected | commands.ResetSession):
            with suppress(Refusal):
                harness.execute(command)
    assert_recoverable(harness)


@pytest.mark.parametrize("price", [10**18 - 1, 1 - 10**18, -3])
def test_a_closing_second_stores_a_value_wider_than_64_bits(price):
    second = ClosingSecond(0, 0)
    second.add(price, 10**12)
    second.add(price, 24)
    stored = msgspec.msgpack.decode(msgspec.msgpack.encode(second), type=ClosingSecond)
    assert stored.total() == price * (10**12 + 24)
