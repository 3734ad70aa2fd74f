"""`precedence demo`."""

import asyncio
from typing import Annotated, Any

import typer


def _port_option(purpose: str) -> Any:
    return typer.Option(min=0, max=65535, metavar="PORT", help=purpose)


def command(
    port: Annotated[int, _port_option("For the browser and the API, if it is free.")] = 8080,
    fix_port: Annotated[int, _port_option("For FIX, if it is free.")] = 9878,
) -> None:
    """Run a throw-away venue with every kind of market, and traders in them. It needs no file."""
    from precedence.demo.venue import run_demo

    asyncio.run(run_demo(port, fix_port))
