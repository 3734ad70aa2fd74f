"""An operator's client."""

import datetime
import secrets
import ssl
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any, Literal, Self, TypeVar

from precedence.client.blocking import blocking, iterating
from precedence.client.calls import in_path, once_cleared
from precedence.client.numbers import plain_fields
from precedence.client.session import Session
from precedence.client.sync_client import Threaded
from precedence.exchange.messages.settings import Phase
from precedence.gateway.api.messages.clearing import Page
from precedence.gateway.api.messages.funds import Balances
from precedence.gateway.api.messages.markets import Instrument
from precedence.gateway.api.messages.numbers import Number
from precedence.gateway.api.messages.oversight import (
    Break,
    ClockStatus,
    ClosedDay,
    OpenOrder,
    ParticipantProfit,
    Position,
    VenueStatus,
    VenueTrade,
)

T = TypeVar("T")


class Operator:
    """Use it with `async with`.

    A question is retried for `timeout` seconds. A change is sent once, because not all are safe to repeat: after
    Unreachable, look before you try again.
    """

    def __init__(
        self,
        addresses: str | Sequence[str],
        name: str,
        password: str = "",
        *,
        tls: ssl.SSLContext | None = None,
        timeout: float = 30,
    ) -> None:
        self._session = Session(addresses, {"name": name, "password": password, "operator": True}, tls, timeout)

    async def __aenter__(self) -> Self:
        try:
            await self._session.find_primary()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def status(self) -> VenueStatus:
        return await self._get("status", VenueStatus)

    async def participants(self) -> list[dict[str, Any]]:
        return await self._get("participants", list[dict[str, Any]])

    def orders(self, participant: str | None = None, symbol: str | None = None) -> AsyncIterator[OpenOrder]:
        """The open ones, oldest first."""
        return self._pages("orders", Page[OpenOrder], participant=participant, symbol=symbol)

    async def positions(self, participant: str | None = None, symbol: str | None = None) -> list[Position]:
        return await self._get("positions", list[Position], participant=participant, symbol=symbol)

    async def profit(self, participant: str | None = None, symbol: str | None = None) -> list[ParticipantProfit]:
        """Waits until the trades made so far have cleared, or else raises NotCleared."""
        scope = {"participant": participant, "symbol": symbol}
        return await once_cleared(
            lambda seconds: self._get("profit", list[ParticipantProfit], wait=seconds, **scope),
            self._session.patience_seconds,
        )

    def trades(self, participant: str | None = None, symbol: str | None = None) -> AsyncIterator[VenueTrade]:
        """Newest first."""
        return self._pages("trades", Page[VenueTrade], participant=participant, symbol=symbol)

    async def breaks(self) -> list[Break]:
        return await self._get("breaks", list[Break])

    async def set_phase(self, phase: Phase | Literal["resume"], symbol: str | None = None) -> None:
        """With no symbol it applies to every instrument, as `halt` and `resume` do."""
        await self._post("phase", phase=phase, symbol=symbol)

    async def halt(self, symbol: str | None = None) -> None:
        await self.set_phase("halted", symbol)

    async def resume(self, symbol: str | None = None) -> None:
        await self.set_phase("resume", symbol)

    async def kill(self, participant: str, engaged: bool = True) -> None:
        """Cancels the participant's orders, and refuses new ones until it is called with `engaged=False`."""
        await self._post(f"participants/{in_path(participant)}/kill", engaged=engaged)

    async def reset_session(self, participant: str) -> None:
        await self._post(f"participants/{in_path(participant)}/reset")

    async def add_instrument(self, /, symbol: str, **settings: object) -> Instrument:
        """The keywords are the keys of the settings file, here and in the next three."""
        return await self._change("POST", "instruments", Instrument, {"symbol": symbol, **settings})

    async def set_instrument(self, /, symbol: str, **settings: object) -> Instrument:
        return await self._change("PATCH", f"instruments/{in_path(symbol)}", Instrument, settings)

    async def add_participant(self, /, name: str, **settings: object) -> dict[str, Any]:
        return await self._change("POST", "participants", dict[str, Any], {"id": name, **settings})

    async def set_participant(self, /, name: str, **settings: object) -> dict[str, Any]:
        return await self._change("PATCH", f"participants/{in_path(name)}", dict[str, Any], settings)

    async def set_reference(self, symbol: str, price: Number) -> None:
        await self._post("reference", symbol=symbol, price=price)

    async def stage_settlement(self, symbol: str, price: Number | None) -> None:
        """The price at which the next close settles the instrument. None withdraws it."""
        await self._post("settlement-price", symbol=symbol, price=price)

    async def bust(self, trade_id: str, reason: str) -> None:
        await self._post(f"trades/{in_path(trade_id)}/bust", reason=reason)

    async def bust_swap(self, swap_id: str, reason: str) -> None:
        await self._post(f"swaps/{in_path(swap_id)}/bust", reason=reason)

    async def resolve_break(self, break_id: str, reason: str) -> None:
        await self._post(f"breaks/{in_path(break_id)}/resolve", reason=reason)

    async def end_of_day(
        self, prices: Mapping[str, Number] | None = None, date: datetime.date | None = None
    ) -> datetime.date | None:
        """Returns the date that it closed."""
        fields = {"settlement_prices": prices or {}, "date": date}
        return (await self._change("POST", "end-of-day", ClosedDay, fields)).date

    async def balances(self) -> list[Balances]:
        """Those of every prefunded participant."""
        return await self._get("balances", list[Balances])

    async def deposit(
        self, participant: str, amount: Number, symbol: str | None = None, *, reference: str | None = None
    ) -> Balances:
        """Cash, or with a symbol a holding. A transfer is retried under its reference, and is made at most once."""
        return await self._transfer(participant, "deposits", reference, amount=amount, symbol=symbol)

    async def withdraw(
        self, participant: str, amount: Number, symbol: str | None = None, *, reference: str | None = None
    ) -> Balances:
        return await self._transfer(participant, "withdrawals", reference, amount=amount, symbol=symbol)

    async def adjust(
        self, participant: str, amount: Number, reason: str, symbol: str | None = None, *, reference: str | None = None
    ) -> Balances:
        """A negative amount is taken from the participant."""
        return await self._transfer(participant, "adjustments", reference, amount=amount, symbol=symbol, reason=reason)

    async def mark(self, prices: Mapping[str, Number] | None = None) -> None:
        """Pays variation margin now. With no prices, every future is marked at its reference price."""
        await self._post("mark", prices=prices or {})

    async def liquidate(self, participant: str) -> Balances:
        return await self._change("POST", f"participants/{in_path(participant)}/liquidate", Balances, {})

    async def expire(self, symbol: str, price: Number) -> None:
        await self._post("expire", symbol=symbol, price=price)

    async def correct_trade(self, trade_id: str, price: Number, reason: str) -> None:
        await self._post(f"trades/{in_path(trade_id)}/correct", price=price, reason=reason)

    async def correct_settlement(self, symbol: str, date: datetime.date, price: Number, reason: str) -> None:
        await self._post("settlement-correction", symbol=symbol, date=date, price=price, reason=reason)

    async def clock(self) -> ClockStatus:
        return await self._get("clock", ClockStatus)

    async def confirm_clock_step(self, seconds: int) -> ClockStatus:
        """`seconds` is the `held_step_seconds` that `clock` gave."""
        return await self._change("POST", "clock/confirm", ClockStatus, {"step_seconds": seconds})

    async def rewind_clock(self) -> ClockStatus:
        return await self._change("POST", "clock/rewind", ClockStatus, {})

    async def misbehave(
        self,
        participant: str,
        action: Literal["drop", "gap", "delay", "repeat", "silence", "reject"],
        *,
        count: int | None = None,
        seconds: Number | None = None,
    ) -> None:
        """On a sandbox, makes the participant's FIX session misbehave."""
        await self._post(f"participants/{in_path(participant)}/misbehave", action=action, count=count, seconds=seconds)

    async def _transfer(self, participant: str, route: str, reference: str | None, **fields: object) -> Balances:
        body = plain_fields(fields | {"reference": reference or secrets.token_hex(16)})
        return await self._session.call(
            "POST", f"/v1/admin/participants/{in_path(participant)}/{route}", Balances, body
        )

    async def _get(self, route: str, kind: type[T], **fields: object) -> T:
        return await self._session.call("GET", f"/v1/admin/{route}", kind, plain_fields(fields))

    async def _pages(self, route: str, kind: type[Page[T]], **fields: object) -> AsyncIterator[T]:
        after = None
        while True:
            page = await self._get(route, kind, after=after, **fields)
            for item in page.items:
                yield item
            if (after := page.next) is None:
                return

    async def _post(self, route: str, **fields: object) -> None:
        await self._change("POST", route, object, fields)

    async def _change(self, method: str, route: str, kind: type[T], fields: Mapping[str, object]) -> T:
        await self._session.find_primary()
        return await self._session.call_once(method, f"/v1/admin/{route}", kind, plain_fields(fields))


class SyncOperator(Threaded):
    """Operator's calls, without `await`. It logs in when it is made: `close` it, or use it in a `with` block."""

    def __init__(
        self,
        addresses: str | Sequence[str],
        name: str,
        password: str = "",
        *,
        tls: ssl.SSLContext | None = None,
        timeout: float = 30,
    ) -> None:
        self._calls = Operator(addresses, name, password, tls=tls, timeout=timeout)
        self._start(self._calls, name)

    status = blocking(Operator.status)
    participants = blocking(Operator.participants)
    orders = iterating(Operator.orders)
    positions = blocking(Operator.positions)
    profit = blocking(Operator.profit)
    trades = iterating(Operator.trades)
    breaks = blocking(Operator.breaks)
    set_phase = blocking(Operator.set_phase)
    halt = blocking(Operator.halt)
    resume = blocking(Operator.resume)
    kill = blocking(Operator.kill)
    reset_session = blocking(Operator.reset_session)
    add_instrument = blocking(Operator.add_instrument)
    set_instrument = blocking(Operator.set_instrument)
    add_participant = blocking(Operator.add_participant)
    set_participant = blocking(Operator.set_participant)
    set_reference = blocking(Operator.set_reference)
    stage_settlement = blocking(Operator.stage_settlement)
    bust = blocking(Operator.bust)
    bust_swap = blocking(Operator.bust_swap)
    resolve_break = blocking(Operator.resolve_break)
    end_of_day = blocking(Operator.end_of_day)
    balances = blocking(Operator.balances)
    deposit = blocking(Operator.deposit)
    withdraw = blocking(Operator.withdraw)
    adjust = blocking(Operator.adjust)
    mark = blocking(Operator.mark)
    liquidate = blocking(Operator.liquidate)
    expire = blocking(Operator.expire)
    correct_trade = blocking(Operator.correct_trade)
    correct_settlement = blocking(Operator.correct_settlement)
    clock = blocking(Operator.clock)
    confirm_clock_step = blocking(Operator.confirm_clock_step)
    rewind_clock = blocking(Operator.rewind_clock)
    misbehave = blocking(Operator.misbehave)
