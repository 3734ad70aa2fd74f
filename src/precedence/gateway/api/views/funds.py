"""Funds, as the API shows them."""

from precedence.exchange.messages import funds
from precedence.gateway.api.messages.funds import Balances, Holding
from precedence.gateway.api.wire import exact


def balances_view(participant: str, balances: funds.Balances) -> Balances:
    return Balances(
        participant=participant,
        prefunded=balances.prefunded,
        cash=exact(balances.cash),
        held=exact(balances.held),
        margin=exact(balances.margin),
        maintenance_margin=exact(balances.maintenance_margin),
        unpaid_loss=exact(balances.unpaid_loss),
        available=exact(balances.available),
        margin_call=exact(balances.margin_call),
        liquidating=balances.liquidating,
        holdings={
            symbol: Holding(exact(holding.quantity), exact(holding.held), exact(holding.available))
            for symbol, holding in balances.holdings.items()
        },
    )
