"""One participant's profit and loss in each instrument, at average cost."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Final, final

from precedence.clearing.money.balances import FEES
from precedence.exchange.messages.clearing_queries import Profit
from precedence.exchange.money.amounts import ZERO, exactly, number, text
from precedence.exchange.money.postings import CONSIDERATION, EXPIRY, NOTIONAL, Posting, reversal

_TRADES: Final = frozenset({CONSIDERATION, NOTIONAL, EXPIRY})
# An average is seldom exact. What rounding takes from the cost it gives to the realised profit, so their sum is exact.
_ROUNDING: Final = Context(prec=200, rounding=ROUND_HALF_EVEN)
_LAST_PLACE: Final = Decimal("1e-18")


@final
class _Position:
    def __init__(self) -> None:
        # Signed: a short position has a negative cost. `price_cost` is the cost without the multiplier.
        self.quantity = self.cost = self.price_cost = ZERO
        self.received = self.fees = ZERO

    def trade(self, quantity: Decimal, price: Decimal, paid: Decimal) -> None:
        self.received -= paid
        left = self.quantity + quantity
        if self.quantity * quantity >= 0:
            self.cost += paid if quantity else ZERO
            self.price_cost += quantity * price
        elif left * self.quantity >= 0:
            self.cost = _divided(self.cost * left, self.quantity)
            self.price_cost = _divided(self.price_cost * left, self.quantity)
        else:
            self.cost, self.price_cost = _divided(paid * left, quantity), left * price
        self.quantity = left

    def profit(self, symbol: str) -> Profit:
        average = text(_divided(self.price_cost, self.quantity, Decimal("1e-12"))) if self.quantity else ""
        realised = self.received + self.cost - self.fees
        return Profit(symbol, text(self.quantity), average, text(self.cost), text(realised), text(self.fees))


@final
class RunningProfit:
    """It can go on from where it stopped, as long as no trade that it has counted is undone."""

    def __init__(self, participant: str) -> None:
        self._participant = participant
        self._positions: dict[str, _Position] = {}

    def add(self, postings: Iterable[Posting]) -> None:
        with exactly():
            for posting in postings:
                is_payer, is_payee = posting.payer == self._participant, posting.payee == self._participant
                if (is_payer or is_payee) and (posting.kind in _TRADES or posting.kind in FEES):
                    # A trade with itself is neither a purchase nor a sale.
                    self._add(posting, is_payer - is_payee)

    def profits(self) -> list[Profit]:
        with exactly():
            return [self._positions[symbol].profit(symbol) for symbol in sorted(self._positions)]

    def _add(self, posting: Posting, sign: int) -> None:
        position = self._positions.get(posting.symbol) or self._positions.setdefault(posting.symbol, _Position())
        paid = sign * number(posting.amount)
        if posting.kind in _TRADES:
            position.trade(sign * number(posting.quantity), number(posting.rate), paid)
        else:
            position.fees += paid


def undoes_trade(posting: Posting) -> bool:
    return posting.kind in _TRADES and posting.quantity.startswith("-")


def standing(postings: Iterable[Posting]) -> list[Posting]:
    """Leaves out each trade that a bust or correction reversed, so that it has no part in an average."""
    kept: list[Posting] = []
    undone: list[Posting] = []
    for posting in reversed(list(postings)):
        if undoes_trade(posting):
            undone.append(reversal(posting))
        elif posting in undone:
            undone.remove(posting)
        else:
            kept.append(posting)
    return kept[::-1]


def profits(participant: str, postings: Iterable[Sequence[str]]) -> list[Profit]:
    """By symbol. The postings are all that there have been, oldest first; others' may be among them."""
    running = RunningProfit(participant)
    running.add(standing(Posting(*posting) for posting in postings))
    return running.profits()


def _divided(amount: Decimal, by: Decimal, last_place: Decimal = _LAST_PLACE) -> Decimal:
    return _ROUNDING.quantize(_ROUNDING.divide(amount, by), last_place)
