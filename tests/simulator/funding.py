"""Prefunded participants who are short of money, margined futures, and what operators do about them."""

from fractions import Fraction

from precedence.exchange.messages import funds

_MARGIN = {"settlement": "future", "multiplier": 5, "initial_margin": 30, "maintenance_margin": 25}
_FEES = {"maker_fee": "-0.05", "taker_fee_bps": "7.5"}


def with_funds(chance, markets, participants):
    """The settings' tables, changed so that funds matter."""
    markets = [each | chance.choice(({}, _FEES)) | chance.choice(({}, _margin_for(each))) for each in markets]
    holdings = {each["symbol"]: 40 for each in markets if each.get("settlement") != "future"}

    def funded(table):
        opening = {"opening_cash": chance.choice((500, 2000, 20_000)), "opening_holdings": holdings}
        return table | {"prefunded": True, **opening, "liquidate_after_seconds": chance.choice((0, 2, 3600))}

    return markets, [funded(table) if chance.random() < 0.7 else table for table in participants]


def _margin_for(market):
    return _MARGIN if Fraction(str(market["tick"])) == 1 else {}


def funds_operation(chance, registry, trades):
    name, market = chance.choice(sorted(registry.accounts)), chance.choice(registry.numbered_markets)
    amount, price = str(chance.randint(1, 1500)), market.prices.text(chance.randint(85, 115) * market.prices.step)
    choices = [
        funds.MoveFunds("operator", chance.choice(("deposit", "withdrawal")), name, amount),
        funds.MoveFunds("operator", chance.choice(("deposit", "withdrawal")), name, "5", market.name),
        funds.MoveFunds("operator", "adjustment", name, f"-{amount}", reason="a fine"),
        *(funds.CorrectTrade("operator", trade, price, "a slip") for trade in trades[-1:]),
    ]
    if market.instrument.settlement == "future":
        choices += [funds.Mark("operator", {market.name: price})] * 3 + [funds.Liquidate("operator", name)]
        called = [each.name for each in registry.numbered_accounts if each.credit is not None and each.credit.call]
        choices += [funds.Liquidate("operator", each) for each in called] * 10
        choices += [funds.Expire("operator", market.name, price)] * (chance.random() < 0.3)
        if closed := registry.record.closed_date:
            choices += [funds.CorrectSettlement("operator", market.name, closed, price, "a slip")] * 3
    return chance.choice(choices)
