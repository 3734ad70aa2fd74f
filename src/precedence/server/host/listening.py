"""What the exchange's two listeners share: TLS, and a plain account of why a port cannot be opened."""

import errno
import os
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from precedence.exchange.base.addresses import Address
from precedence.exchange.base.errors import UserError
from precedence.exchange.config.load import Tls

_PEM_END = "-----END CERTIFICATE-----"


def tls_context(tls: Tls | None, gateway: str) -> ssl.SSLContext | None:
    if tls is None:
        return None
    for key, path in zip(tls._fields, tls, strict=True):
        if not os.access(path, os.R_OK):
            raise UserError(f"`{gateway}_tls_{key}`: cannot read {path}")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        # With no password at all, OpenSSL would ask the terminal for one.
        context.load_cert_chain(tls.certificate, tls.key, password="")
    except OSError:
        raise UserError(
            f"`{gateway}_tls_certificate` and `{gateway}_tls_key` must be a PEM certificate and its unencrypted key"
        ) from None
    return context


def pinned_context(certificate: Path) -> ssl.SSLContext:
    """Trusts the venue's own certificate and no other, so the name in it need not be the address dialled."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    try:
        context.load_verify_locations(cadata=certificate.read_text("utf-8-sig").partition(_PEM_END)[0] + _PEM_END)
    except (OSError, ValueError, TypeError):
        raise UserError(f"`http_tls_certificate`: cannot read a PEM certificate from {certificate}") from None
    return context


@contextmanager
def opening_port(key: str, address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            cause = "another program is using that port"
        else:
            cause = "no such host" if isinstance(error, socket.gaierror) else os.strerror(error.errno or errno.EINVAL)
        raise UserError(f"cannot listen on {address}: {cause}; change `{key}`") from None
