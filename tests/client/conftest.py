# Installing the package registers the plug-in. This is for a run from the source alone.
from precedence.pytest_plugin import pytest_configure, venue

__all__ = ["pytest_configure", "venue"]
