"""Who is calling. A route says whom it serves by taking one of these as a parameter."""

from typing import Annotated

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import Account
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.problems import Denied
from precedence.gateway.api.tokens import Login

_bearer = HTTPBearer(auto_error=False, description="The token from POST /v1/login.")


def login_of(gateway: Gateway, token: str) -> Login:
    login = gateway.tokens.find(token)
    if login is None:
        raise Denied(401, "unauthorized", "log in at POST /v1/login, and send `Authorization: Bearer TOKEN`")
    return login


def account_of(gateway: Gateway, login: Login) -> Account:
    if login.kind != "participant":
        raise Refusal("forbidden", "only a participant may do that")
    return gateway.venue.accounts[login.name]


async def logged_in(
    gateway: TheGateway, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Login:
    return login_of(gateway, "" if given is None else given.credentials)


Anyone = Annotated[Login, Depends(logged_in)]


async def _trader(gateway: TheGateway, login: Anyone) -> Account:
    return account_of(gateway, login)


async def operator_name(login: Anyone) -> str:
    if login.kind != "operator":
        raise Refusal("forbidden", "only an operator may do that")
    return login.name


Trader = Annotated[Account, Depends(_trader)]
Operator = Annotated[str, Depends(operator_name)]
