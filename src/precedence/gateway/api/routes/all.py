"""Every router, in the order in which paths are tried."""

from precedence.gateway.api.routes import (
    clearing,
    clock,
    dealing,
    funds,
    listings,
    logins,
    markets,
    monitoring,
    operations,
    orders,
    oversight,
    sandbox,
)

ROUTERS = [
    logins.router,
    orders.router,
    dealing.router,
    markets.router,
    clearing.router,
    funds.router,
    operations.router,
    funds.admin_router,
    oversight.router,
    sandbox.router,
    listings.router,
    clock.router,
    monitoring.router,
]
