"""The venue as its gateways and its journal use it, and the mixes of rules that it refuses."""

from itertools import combinations

import msgspec
import pytest

from precedence.exchange.base.codes import API, BUY, ON_ACCEPT, ON_SWAP
from precedence.exchange.base.errors import Refusal, UserError
from precedence.exchange.journal.channels import STATE, Channels
from precedence.exchange.messages.commands import KillSwitch, NewOrder
from precedence.exchange.recovery.image import Image
from precedence.exchange.rules.swaps import fee_text
from precedence.exchange.state.kinds import COUNTERS, STATE_VERSION
from precedence.exchange.state.listener import Listener
from tests.support.market import SYMBOL, Market, buy, terms

RULES = {
    "allocation": {"allocation": [{"step": "pro_rata"}]},
    "vending": {"vending": True},
    "workup_seconds": {"workup_seconds": 1},
    "improvement_levels": {"improvement_levels": 1, "improvement_step": "1/2"},
    "swaps": {"swaps": True},
    "routing": {"routing": True},
    "batch_seconds": {"batch_seconds": 1},
}
ALLOWED = [
    ("allocation", "vending"),
    ("vending", "workup_seconds"),
    ("vending", "swaps"),
    ("vending", "improvement_levels"),
    ("workup_seconds", "improvement_levels"),
]


@pytest.mark.parametrize(("one", "other"), list(combinations(RULES, 2)))
def test_a_mix_of_rules_works_or_is_refused_naming_both_keys(one, other):
    if (one, other) in ALLOWED:
        Market(rfq=True, **RULES[one], **RULES[other]).trade_at(100)
    else:
        with pytest.raises(msgspec.ValidationError, match=f"(?=.*`{one}`)(?=.*`{other}`).* cannot be combined"):
            Market(**RULES[one], **RULES[other])


def test_asking_returns_the_senders_own_events_with_their_numbers():
    market = Market(lot="0.5", swaps=True)
    market.rest(buy(1, 99, "A"), buy("1.5", swap_ask="0.05"))
    request = NewOrder("A", API, b"id", SYMBOL, BUY, b"2", b"100", terms=terms(swap_bid=1))
    heard = market.venue.ask(request, market.now_ns)
    assert [(number, report.kind) for number, report in heard] == [(2, ON_ACCEPT), (3, ON_SWAP)]
    assert fee_text(heard[1][1]) == "0.075"


def test_a_command_that_fails_half_done_is_never_committed():
    class Broken(Listener):
        def on_report(self, account, report, gateways):
            raise ZeroDivisionError

    market = Market({"A": {}})
    with pytest.raises(Refusal, match="there is no participant 'B'"):
        market.operate(KillSwitch, "B")
    market.commit()
    market.venue.listeners.append(Broken())
    with pytest.raises(ZeroDivisionError):
        market.enter(buy(1, by="A"))
    with pytest.raises(ZeroDivisionError):
        market.commit()


@pytest.mark.parametrize("record", [[COUNTERS, STATE_VERSION + 1], [99]], ids=["version", "kind"])
def test_state_from_a_later_release_is_refused(record):
    channel = Channels().open(STATE)
    channel.append(bytes(record))
    with pytest.raises(UserError, match="release"):
        Image().apply(channel.seal(0).payload)
