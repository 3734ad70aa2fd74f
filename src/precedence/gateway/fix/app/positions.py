"""RequestForPositions(AN) and CollateralInquiry(BB), and news of a participant's funds. All are as of now."""

from collections.abc import Iterator
from typing import Final

from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import Account, Market, balances_of, local_date
from precedence.exchange.messages.funds import Balances, FundsChanged, PositionExpired
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.drop_copy import parties
from precedence.gateway.fix.app.echo import identifiers_for, security_id
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, answer_in_turns
from precedence.gateway.fix.app.vocabulary import symbol_of, unsupported
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# PosReqType(724)
_POSITIONS: Final = b"0"
# PosReqResult(728)
_VALID: Final = 0
_INVALID: Final = 1
_NONE_FOUND: Final = 2
# PosReqStatus(729)
_COMPLETED: Final = 0
_REJECTED: Final = 2
# AccountType(581)
_CUSTOMER_ACCOUNT: Final = 1
# SettlPriceType(731)
_FINAL: Final = 1
_THEORETICAL: Final = 2
# CollStatus(910)
_PARTLY_ASSIGNED: Final = 1
_ASSIGNED: Final = 3
# CollInquiryStatus(945), CollInquiryResult(946) and CollAsgnReason(895)
_INQUIRY_REJECTED: Final = 4
_OTHER: Final = 99
_MARGIN_DEFICIENCY: Final = 3


class Positions:
    def __init__(self, gateway: Gateway, allowance: Allowance) -> None:
        self._gateway = gateway
        self._allowance = allowance
        gateway.handlers[msg_types.REQUEST_FOR_POSITIONS] = self._send_positions
        gateway.handlers[msg_types.COLLATERAL_INQUIRY] = self._send_collateral

    def on_expired(self, session: Session, notice: PositionExpired) -> None:
        text = f"{notice.symbol} has expired at {notice.price}, which closed your position of {notice.quantity}"
        if not session.dialect.has(msg_types.POSITION_REPORT, tags.POS_MAINT_RPT_ID):
            _send_news(session, text, text)
            return
        date = self._gateway.venue.open_date(notice.time_ns)
        about = fields(
            (tags.POS_MAINT_RPT_ID, notice.exec_id),
            (tags.UNSOLICITED_INDICATOR, "Y"),
            (tags.POS_REQ_RESULT, _VALID),
            (tags.CLEARING_BUSINESS_DATE, f"{date:%Y%m%d}"),
            (tags.TEXT, text),
        )
        session.send(
            msg_types.POSITION_REPORT,
            about + _owner(session) + _position(notice.symbol, "0", notice.price, _FINAL, notice.price),
        )

    def _send_positions(self, session: Session, request: Message) -> None:
        about = fields((tags.POS_REQ_ID, request[tags.POS_REQ_ID])) + _owner(session)
        answer_id = self._answer_id(request)
        try:
            self._allowance.admit(session, len(session.account.positions))
            date = self._check(request)
            held = _held(session.account, symbol_of(request))
        except Refusal as refusal:
            outcome = fields(
                (tags.POS_MAINT_RPT_ID, answer_id),
                (tags.POS_REQ_RESULT, _INVALID),
                (tags.POS_REQ_STATUS, _REJECTED),
                (tags.TEXT, refusal.text),
            )
            session.offer(msg_types.REQUEST_FOR_POSITIONS_ACK, about + outcome)
            return
        about += fields((tags.TOTAL_NUM_POS_REPORTS, len(held)), (tags.POS_REQ_RESULT, _VALID if held else _NONE_FOUND))
        session.offer(
            msg_types.REQUEST_FOR_POSITIONS_ACK,
            about + fields((tags.POS_MAINT_RPT_ID, answer_id), (tags.POS_REQ_STATUS, _COMPLETED)),
        )
        answer_in_turns(
            self._gateway,
            session,
            msg_types.POSITION_REPORT,
            _reports(about + fields((tags.CLEARING_BUSINESS_DATE, date)) + security_id(request), answer_id, held),
        )

    def _check(self, request: Message) -> str:
        """Returns the open day's date."""
        if request[tags.POS_REQ_TYPE] != _POSITIONS:
            raise unsupported(tags.POS_REQ_TYPE, request[tags.POS_REQ_TYPE], [_POSITIONS])
        _refuse_subscription(request)
        venue, now_ns = self._gateway.venue, self._gateway.clock.now_ns
        dates = [f"{date:%Y%m%d}" for date in (venue.open_date(now_ns), local_date(now_ns, venue.policy.time_zone))]
        if request[tags.CLEARING_BUSINESS_DATE].decode() < min(dates):
            raise Refusal("unsupported", f"positions are as of now: give ClearingBusinessDate(715) {dates[0]}")
        return dates[0]

    def _send_collateral(self, session: Session, request: Message) -> None:
        about = fields((tags.COLL_INQUIRY_ID, request.get(tags.COLL_INQUIRY_ID) or "NONE"))
        try:
            self._allowance.admit(session, len(session.account.positions))
            _refuse_subscription(request)
            balances = balances_of(session.account)
            if not balances.prefunded:
                raise Refusal("unsupported", "you are not prefunded, so the venue holds no funds of yours")
        except Refusal as refusal:
            session.offer(
                msg_types.COLLATERAL_INQUIRY_ACK,
                about
                + fields(
                    (tags.COLL_INQUIRY_STATUS, _INQUIRY_REJECTED),
                    (tags.COLL_INQUIRY_RESULT, _OTHER),
                    (tags.TEXT, refusal.text),
                ),
            )
        else:
            report = _collateral_report(self._answer_id(request), balances, _summary(balances))
            session.offer(
                msg_types.COLLATERAL_REPORT,
                about + report + identifiers_for(session, msg_types.COLLATERAL_REPORT, request),
            )

    def _answer_id(self, request: Message) -> str:
        return f"{self._gateway.clock.now_ns}-{int(request[tags.MSG_SEQ_NUM])}"


def on_funds_changed(session: Session, notice: FundsChanged) -> None:
    if not session.dialect.has(msg_types.COLLATERAL_REPORT, tags.COLL_RPT_ID):
        _send_news(session, notice.text, _summary(notice.balances))
    elif notice.event == "margin_call":
        call = fields(
            (tags.COLL_REQ_ID, notice.exec_id),
            (tags.COLL_ASGN_REASON, _MARGIN_DEFICIENCY),
            (tags.TRANSACT_TIME, format_timestamp(notice.time_ns)),
        )
        session.send(msg_types.COLLATERAL_REQUEST, call + _amounts(notice.balances) + fields((tags.TEXT, notice.text)))
    else:
        session.send(msg_types.COLLATERAL_REPORT, _collateral_report(str(notice.exec_id), notice.balances, notice.text))


def _send_news(session: Session, headline: str, text: str) -> None:
    """FIX 4.2 has no messages for positions or collateral."""
    lines: list[list[Field]] = [[(tags.TEXT, text)]]
    session.send(msg_types.NEWS, fields((tags.HEADLINE, headline), (tags.NO_LINES_OF_TEXT, lines)))


def _owner(session: Session) -> bytes:
    return fields(parties(session.id), (tags.ACCOUNT, session.id), (tags.ACCOUNT_TYPE, _CUSTOMER_ACCOUNT))


def _refuse_subscription(request: Message) -> None:
    if request.get(tags.SUBSCRIPTION_REQUEST_TYPE) in (SUBSCRIBE, UNSUBSCRIBE):
        raise unsupported(tags.SUBSCRIPTION_REQUEST_TYPE, request[tags.SUBSCRIPTION_REQUEST_TYPE], [b"0"])


def _held(account: Account, symbol: bytes) -> dict[Market, str]:
    """Signed quantities. That of a prefunded participant in a cash instrument includes what it has deposited."""
    registry = account.registry
    held = {each.market: each.market.lots.text(each.net) for each in account.positions.values()}
    held |= {registry.market(name.encode()): each.quantity for name, each in balances_of(account).holdings.items()}
    wanted = registry.market(symbol) if symbol else None
    return {market: quantity for market, quantity in held.items() if quantity != "0" and wanted in (None, market)}


def _reports(about: bytes, answer_id: str, held: dict[Market, str]) -> Iterator[bytes]:
    for number, (market, quantity) in enumerate(held.items(), 1):
        day = market.feed.statistics()
        settled = day.settlement_price or "0"
        price = settled if day.last is None else market.prices.text(day.last)
        kind = _FINAL if day.last is None and day.settlement_price else _THEORETICAL
        yield (
            about
            + fields((tags.POS_MAINT_RPT_ID, f"{answer_id}-{number}"))
            + _position(market.name, quantity, price, kind, settled)
        )


def _position(symbol: str, quantity: str, price: str, kind_of_price: int, prior_price: str) -> bytes:
    long, short = ("0", quantity[1:]) if quantity.startswith("-") else (quantity, "0")
    return fields(
        (tags.POS_REQ_TYPE, _POSITIONS),
        (tags.SYMBOL, symbol),
        (tags.SETTL_PRICE, price),
        (tags.SETTL_PRICE_TYPE, kind_of_price),
        (tags.PRIOR_SETTL_PRICE, prior_price),
        (tags.NO_POSITIONS, [[(tags.POS_TYPE, "TOT"), (tags.LONG_QTY, long), (tags.SHORT_QTY, short)]]),
    )


def _collateral_report(report_id: str, balances: Balances, text: str) -> bytes:
    status = _ASSIGNED if balances.margin_call == "0" else _PARTLY_ASSIGNED
    return fields((tags.COLL_RPT_ID, report_id), (tags.COLL_STATUS, status), (tags.TEXT, text)) + _amounts(balances)


def _amounts(balances: Balances) -> bytes:
    return fields(
        (tags.MARGIN_EXCESS, balances.available),
        (tags.TOTAL_NET_VALUE, balances.cash),
        (tags.CASH_OUTSTANDING, balances.margin_call),
    )


def _summary(balances: Balances) -> str:
    return (
        f"cash {balances.cash}, held {balances.held}, margin {balances.margin}, available {balances.available}, "
        f"margin call {balances.margin_call}"
    )
