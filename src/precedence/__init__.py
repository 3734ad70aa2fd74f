"""Precedence: an exchange server on which priority is programmable and can be traded.

`precedence.client` is the public Python API. Every other module is internal.
"""

__version__ = "0.2.0"
