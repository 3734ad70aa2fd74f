"""How funds outlast a restart. What orders hold is not stored, since it follows from the orders."""

from typing import Final, TypeVar, final

from librt.strings import BytesWriter

from precedence.exchange.base.numbers import pack
from precedence.exchange.base.varint import Reader, put_bytes
from precedence.exchange.funds.purse import Purse
from precedence.exchange.funds.stake import Stake
from precedence.exchange.messages.clearing_events import Fact, Swap, Trade, WorkupEnded, decode_fact
from precedence.exchange.money.rebates import RebateTotals
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import FundsRecord
from precedence.exchange.state.registry import Registry

F = TypeVar("F", bound=Fact)

# A kept fact's number is the venue's last serial and, in these low bits, a count of the facts kept.
_COUNT_BITS: Final = 40


def purse_record(purse: Purse) -> FundsRecord:
    at_close = purse.at_close
    figures = [purse.money.value, purse.rebates, purse.brokerage.value]
    figures += [at_close.earned, at_close.brokerage, at_close.carried]
    figures += [purse.call, purse.liquidate_ns, int(purse.is_liquidating)]
    return FundsRecord(f"purse/{purse.account.number}", _packed(figures))


def read_purse(purse: Purse, data: bytes) -> None:
    purse.money.value, purse.rebates, purse.brokerage.value, earned, brokerage, carried, *call = _unpacked(data)
    purse.at_close = RebateTotals(earned, brokerage, carried)
    purse.call, purse.liquidate_ns, is_liquidating = call
    purse.is_liquidating = is_liquidating == 1


def stake_record(stake: Stake) -> FundsRecord:
    figures = [
        stake.deposited,
        stake.workup_fees,
        stake.settled,
        stake.expired,
        stake.basis.value,
    ]
    return FundsRecord(f"stake/{stake.position.account.number}/{stake.market.number}", _packed(figures))


def read_stake(stake: Stake, data: bytes) -> None:
    stake.deposited, stake.workup_fees, stake.settled, stake.expired, stake.basis.value = _unpacked(data)


def mark_record(market: Market, price: str) -> FundsRecord:
    return FundsRecord(f"mark/{market.number}", price.encode())


def read_marks(registry: Registry) -> dict[int, str]:
    return {numbers[0]: data.decode() for numbers, data in stored(registry, "mark")}


def stored(registry: Registry, kind: str) -> list[tuple[list[int], bytes]]:
    """The records of one kind, in order, each with the numbers in its name."""
    found: list[tuple[list[int], bytes]] = []
    for record in registry.saver.records.values():
        if isinstance(record, FundsRecord) and record.name.startswith(f"{kind}/"):
            found.append(([int(part) for part in record.name.split("/")[1:]], record.data))
    return sorted(found)


def _packed(figures: list[int]) -> bytes:
    out = BytesWriter()
    for figure in figures:
        put_bytes(out, figure.to_bytes(figure.bit_length() // 8 + 1, "little", signed=True) if figure else b"")
    return out.getvalue()


def _unpacked(data: bytes) -> list[int]:
    reader = Reader(data)
    figures: list[int] = []
    while reader.more():
        figures.append(int.from_bytes(reader.blob(), "little", signed=True))
    return figures


@final
class KeptFacts:
    """The few facts that a later bust or correction may need. They are the engine's `Past`."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._facts = [(numbers[0], decode_fact(data)) for numbers, data in stored(registry, "fact")]

    def next_number(self) -> int:
        return (self._registry.counters.serial << _COUNT_BITS) + len(self._facts) + 1

    def keep(self, fact: Fact) -> None:
        number = self.next_number()
        self._facts.append((number, fact))
        self._registry.saver.keep(FundsRecord(f"fact/{number}", pack(fact)))

    def find(self, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]:
        """Only workups are looked up by id."""
        return [
            (number, fact)
            for number, fact in self._facts
            if (fact_id is None or (isinstance(fact, WorkupEnded) and fact.id == fact_id)) and isinstance(fact, kind)
        ]

    def number_of(self, fact: Trade | Swap) -> int | None:
        serial: int = fact.id
        return serial << _COUNT_BITS
