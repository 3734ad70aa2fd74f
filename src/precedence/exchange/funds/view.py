"""A participant's funds, as it and operators see them."""

from precedence.exchange.funds.purse import Purse
from precedence.exchange.funds.stake import Stake
from precedence.exchange.messages.funds import Balances, Holding
from precedence.exchange.money.amounts import unscaled
from precedence.exchange.state.account import Account


def balances_of(account: Account) -> Balances:
    purse = account.credit
    if not isinstance(purse, Purse):
        return Balances()
    stakes = sorted(
        [stake for stake in purse.stakes.values() if not stake.is_future], key=lambda stake: stake.market.name
    )
    return Balances(
        prefunded=True,
        cash=unscaled(purse.cash()),
        held=unscaled(purse.all_held()),
        margin=unscaled(purse.margin()),
        maintenance_margin=unscaled(purse.position_margin(True)),
        unpaid_loss=unscaled(purse.unpaid_loss()),
        available=unscaled(purse.available()),
        margin_call=unscaled(purse.call),
        liquidating=purse.is_liquidating,
        holdings={stake.market.name: _holding(stake) for stake in stakes if stake.owned or stake.position.selling},
    )


def _holding(stake: Stake) -> Holding:
    text = stake.market.lots.text
    return Holding(text(stake.owned), text(stake.position.selling), text(stake.unoffered))
