"""Each venue in config/ loads, starts, trades and clears."""

from pathlib import Path

import pytest

from precedence.exchange.base.codes import BUY, FIX, SELL
from precedence.exchange.base.numbers import to_text
from precedence.exchange.config.load import load_config
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.commands import AcceptQuotes, NewOrder, Quote, QuoteEntry, RequestQuotes, Started
from tests.exchange.clearing import statements
from tests.support.floor import Floor, instant

EXAMPLES = sorted((Path(__file__).parents[2] / "config").glob("*.toml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_venue_trades_and_clears(path, tmp_path):
    config = load_config(path)
    floor = Floor(Started(config.policy, config.instruments, config.participants), instant("2027-01-04T15:00Z"))
    (instrument,) = config.instruments
    symbol, size, price = instrument.symbol.encode(), to_text(5 * instrument.lot).encode(), b"50"
    if instrument.book:
        floor.execute(NewOrder("BOB", FIX, b"offer", symbol, SELL, size, price))
        floor.execute(NewOrder("ALICE", FIX, b"bid", symbol, BUY, size, price))
    else:
        rfq_id = floor.execute(RequestQuotes("ALICE", FIX, b"rfq", symbol, BUY, size, floor.now_ns + 1))[0].body.rfq_id
        floor.execute(Quote("DEALER1", FIX, b"quote", (QuoteEntry(symbol, b"", b"", price, size),), None, rfq_id))
        floor.execute(AcceptQuotes("ALICE", FIX, b"accept", rfq_id))
    assert [fact.price for fact in floor.facts if isinstance(fact, Trade)] == ["50"]
    assert statements(floor, tmp_path)["ALICE"].positions == {instrument.symbol: size.decode()}
    assert f"--config config/{path.name}" in path.read_text()
