"""Decimal text, 32nds and the stored form of integers."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest
from librt.strings import BytesWriter

from precedence.exchange.base import thirty_seconds
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.fixed_point import Grid
from precedence.exchange.base.varint import Reader, put_signed
from tests.support.market import Market, buy, sell

CENTS = Grid("tick", Fraction("0.01"), 1)


def written(grid, count):
    out = BytesWriter()
    grid.write(out, count)
    return out.getvalue().decode()


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (b"0100.50", 10050),
        (b"100.", 10000),
        (b".5", 50),
        (b"-0", 0),
        (b"-.01", -1),
        (b"0" * 40 + b"1.1" + b"0" * 40, 110),
        (b"9" * 16 + b".99", 10**18 - 1),
    ],
)
def test_these_are_numbers(text, count):
    assert CENTS.parse(text, "price") == count


@pytest.mark.parametrize(
    "text", [b"1e2", b"1_0", b"+1", b"1,5", b"NaN", b".", b"-", b"--1", b"1.2.3", b" 1", b"1\0", b"\xd9\xa1"]
)
def test_these_are_not(text):
    with pytest.raises(Refusal, match="is not a number"):
        CENTS.parse(text, "price")


@pytest.mark.parametrize("number", [10**16, 2**63, 2**64 + 5, -(2**64), 10**400])
def test_a_number_that_is_too_long_never_wraps(number):
    with pytest.raises(Refusal, match="needs more than 18 digits"):
        CENTS.parse(b"%d" % number, "price")


@pytest.mark.parametrize(("tick", "parts"), [("1", 1), ("25", 1), ("0.01", 8), ("1/256", 4), ("1e-18", 1), ("1e9", 1)])
def test_what_is_written_is_exact_and_reads_back(tick, parts):
    grid, chance = Grid("tick", Fraction(tick), parts), random.Random(tick)
    for count in (chance.randint(-(10**digits), 10**digits) for digits in range(26) for _ in range(8)):
        text = written(grid, count)
        assert text == grid.text(count) and Fraction(text) == count * Fraction(tick) / parts
        assert "e" not in text and not ("." in text and text.endswith("0"))
        if count % parts == 0 and abs(Decimal(text)).scaleb(grid.decimals) < 10**17:
            assert grid.parse(text.encode(), "price") == count


@pytest.mark.parametrize("text", [b"100.001", b"100.01", b"100.025"])
def test_nothing_is_rounded_and_an_improved_price_cannot_be_typed(text):
    with pytest.raises(Refusal, match=r"is not a multiple of the tick 0\.05"):
        Grid("tick", Fraction("0.05"), 2).parse(text, "price")


def test_an_average_price_has_six_more_decimals():
    for total, weight, text in ((0, 0, "0"), (30000, 3, "100"), (30001, 3, "100.00333333"), (30002, 3, "100.00666667")):
        out = BytesWriter()
        CENTS.write_average(out, total, weight)
        assert CENTS.average(total, weight) == out.getvalue().decode() == text


def test_the_largest_orders_trade_exactly_and_are_restored():
    market, price = Market(), "9" * 16 + ".99"
    order = market.rest(buy(10**12, price))
    market.enter(sell(10**12 - 1, None))
    market.restart()
    assert market.venue.accounts[order.owner].find(order.client_id).value == (10**12 - 1) * (10**18 - 1)
    assert market.enter(sell(1, None)).prices == [price]


def test_integers_of_any_size_are_stored():
    numbers = [sign * (2**bits + nudge) for bits in range(130) for nudge in (-1, 0, 1) for sign in (1, -1)]
    out = BytesWriter()
    for number in numbers:
        put_signed(out, number)
    reader = Reader(out.getvalue())
    assert [reader.signed() for _ in numbers] == numbers and not reader.more()


@pytest.mark.parametrize(
    ("typed", "decimal"),
    [("100-12", "100.375"), ("100-12+", "100.390625"), ("100-122", "100.3828125"), ("0-00", "0"), ("-0-16", "-0.5")],
)
def test_treasury_prices_are_in_32nds(typed, decimal):
    assert (thirty_seconds.to_decimal(typed), thirty_seconds.from_decimal(decimal)) == (decimal, typed)


def test_every_256th_reads_back_and_anything_else_is_left_as_it_is():
    grid = Grid("tick", Fraction(1, 256), 1)
    for text in map(grid.text, range(-300, 300)):
        assert thirty_seconds.to_decimal(thirty_seconds.from_decimal(text)) == text
    for text in ("100-32", "100-1", "100-128", "100.375", ""):
        assert thirty_seconds.to_decimal(text) == text
    assert thirty_seconds.from_decimal("100.001") == "100.001"
