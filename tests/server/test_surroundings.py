"""What the server makes of its settings, of the programs beside it, and of exceptions."""

import importlib
import os
import sysconfig
from pathlib import Path

import pytest

from precedence.exchange.base.errors import UserError
from precedence.exchange.config.load import config_from
from precedence.exchange.config.warnings import warnings_about
from precedence.server.core.failure import is_fatal
from precedence.server.processes.queue import find_nats_server
from tests.support.cluster import fetch
from tests.support.fix import FixClient
from tests.support.venue import XYZ, RunningVenue, wait_until

SCHEDULED = XYZ | {"schedule": [{"at": "09:30", "phase": "continuous"}, {"at": "16:00", "phase": "closed"}]}
TLS = {"fix_tls_certificate": "certificate", "fix_tls_key": "key"}


@pytest.mark.parametrize(
    ("venue", "instrument", "expected"),
    [
        ({}, SCHEDULED, ""),
        ({"time_zone": "Asia/Tokyo"}, XYZ, ""),
        ({"time_zone": "Asia/Tokyo"}, SCHEDULED, "the `schedule` of XYZ runs in UTC"),
        ({"time_zone": "Asia/Tokyo"}, SCHEDULED | {"time_zone": "UTC"}, ""),
        ({"fix_listen": "0.0.0.0:9878"}, XYZ, "`fix_listen` is 0.0.0.0:9878, beyond loopback, without TLS"),
        ({"fix_listen": "0.0.0.0:9878", **TLS}, XYZ, ""),
        ({"http_listen": "[::]:8080", **TLS}, XYZ, "`http_listen` is [::]:8080, beyond loopback, without TLS"),
    ],
)
def test_settings_that_are_probably_a_slip_get_a_warning(venue, instrument, expected):
    warnings = list(warnings_about(config_from({"venue": venue, "instrument": [instrument]}, Path("/"))))
    assert [warning[: len(expected)] for warning in warnings] == [expected] * bool(expected)


def test_the_warnings_are_logged_at_the_start(tmp_path):
    with RunningVenue(tmp_path, [SCHEDULED], clearing=False, time_zone="Asia/Tokyo") as venue:
        assert "runs in UTC" in venue.events("check the settings")[0]["cause"]


@pytest.mark.parametrize(
    ("venue", "keys", "error"),
    [
        ({"loss_account": "NOBODY"}, {}, "`loss_account` names 'NOBODY', which is not a participant"),
        ({}, {"opening_holdings": {"ABC": 1}}, "`opening_holdings` names 'ABC'"),
        ({}, {"opening_holdings": {"FUT": 1}}, "`opening_holdings` names 'FUT'"),
        ({}, {"opening_cash": 1, "opening_segment": "bonds"}, "there is no `opening_segment` 'bonds'"),
    ],
)
def test_settings_of_funds_name_only_what_exists(venue, keys, error):
    instruments = [XYZ, XYZ | {"symbol": "FUT", "settlement": "future"}]
    document = {"venue": venue, "instrument": instruments, "participant": [{"id": "A", "prefunded": True, **keys}]}
    with pytest.raises(UserError, match=error):
        config_from(document, Path("/"))


def test_run_starts_the_stock_traders_and_nobody_else_can_log_on_as_one(tmp_path):
    venue = RunningVenue(tmp_path, [XYZ | {"reference_price": "100"}], http=True)
    venue.traders = [{"kind": "zero_intelligence", "id": "ROBOT", "seconds": "0.05"}]
    with venue, FixClient(venue.fix_port, "ROBOT") as impostor:
        wait_until(
            lambda: (
                "precedence_open_orders 0.0" not in fetch(f"http://127.0.0.1:{venue.http_port}/metrics").read().decode()
            )
        )
        impostor.connect()
        impostor.send("35=A|98=0|108=0")
        assert impostor.receive() != "35=A"
        assert venue.stop() == 0
    del venue.settings["http_listen"]
    venue.write_config()
    assert "[[trader]] needs `http_listen`" in venue.run("run").stderr


def test_our_own_nats_server_comes_first_and_one_that_is_too_old_is_passed_over(tmp_path, monkeypatch):
    ours, old = find_nats_server(), tmp_path / "nats-server"
    old.write_text("#!/bin/sh\necho nats-server: v2.9.10\n")
    old.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{Path(ours).parent}")
    assert find_nats_server() == ours
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path / "nowhere"))
    assert find_nats_server() == ours
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match=r"is older than 2\.10"):
        find_nats_server()


@pytest.mark.parametrize(
    ("modules", "kind", "fatal"),
    [
        (["exchange.venue"], KeyError, True),
        (["exchange.journal.writer"], OSError, True),
        (["server.core.driver"], KeyError, True),
        (["replication.committer"], KeyError, True),
        (["gateway.fix.acceptor"], KeyError, True),
        (["gateway.fix.acceptor"], OSError, False),
        (["gateway.fix.acceptor", "exchange.journal.writer"], OSError, True),
        (["gateway.api.server"], KeyError, False),
        (["gateway.api.server", "exchange.venue"], KeyError, True),
        (["clearing.service.publisher"], KeyError, False),
        ([], KeyError, False),
    ],
)
def test_an_exception_is_fatal_unless_all_our_code_that_it_came_through_is_harmless(modules, kind, fatal):
    def call():
        raise kind

    for name in reversed(modules):
        call = eval(
            "lambda: inner()", {"__name__": importlib.import_module(f"precedence.{name}").__name__, "inner": call}
        )
    with pytest.raises(kind) as raised:
        call()
    assert is_fatal(raised.value) == fatal
