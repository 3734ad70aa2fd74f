"""A released client against what a later venue may send."""

import json
from decimal import Decimal

import pytest

from precedence.client.decoding import decode
from precedence.client.mirror import Mirror
from precedence.exchange.base.codes import API, BUY
from precedence.exchange.messages.commands import NewOrder
from precedence.gateway.api.messages.clearing import Page
from precedence.gateway.api.messages.events import Answer
from precedence.gateway.api.messages.orders import Order
from precedence.gateway.api.messages.session import Outgoing
from precedence.gateway.api.views.events import event_view
from precedence.gateway.api.wire import encode
from tests.support.fix import Harness

NEW_EVENT = {"type": "margin_call", "seq": 2, "amount": "5"}


@pytest.fixture
def report():
    """As the venue sends it today."""
    harness = Harness()
    [event] = harness.venue.ask(NewOrder("ALICE", API, b"a", b"XYZ", BUY, b"10", b"100.25"), harness.now_ns)
    return json.loads(encode(event_view(*event)))


def read(plain, kind=Outgoing):
    return decode(json.dumps(plain).encode(), kind)


def events(*items):
    return {"type": "events", "participant": "ALICE", "seq": len(items), "events": items}


def test_a_new_field_is_passed_over(report):
    assert read(events(report | {"venue": "X"}) | {"more": 1}) == read(events(report))


def test_a_new_event_is_skipped_and_the_stream_goes_on_after_it(report):
    mirror = Mirror()
    message = read(events(report, NEW_EVENT))
    mirror.take_events(message.events, message.seq)
    assert list(mirror.unread) == read(events(report)).events
    assert mirror.seq == 2 and mirror.orders["a"].price == Decimal("100.25")


def test_a_new_stream_message_is_none():
    assert read({"type": "news", "headline": "rates"}) is None


def test_a_new_word_is_kept_as_text(report):
    order = report["order"] | {"type": "pegged", "improvement": "best"}
    answer = read({"seq": 1, "events": [report | {"kind": "repriced"}], "order": order}, Answer)
    assert (answer.events[0].kind, answer.order.type, answer.order.improvement) == ("repriced", "pegged", "best")
    assert read({"items": [order], "next": None}, Page[Order]) == Page([answer.order], None)
