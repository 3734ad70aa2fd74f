import pytest
from hypothesis import HealthCheck, settings

from precedence.exchange.journal import channels

pytest.register_assert_rewrite("tests.support")

# The same examples on every run, and no limit that depends on how busy the machine is.
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")


def pytest_report_header():
    return f"precedence: {'uncompiled' if channels.__file__.endswith('.py') else 'compiled'}"


def pytest_collection_modifyitems(items):
    """Files with a few long tests go first, or one worker would still be at them when the rest have finished."""
    slow = ("test_drill", "test_real_faults", "test_simulator", "test_schemathesis", "test_stock_clients")
    items.sort(key=lambda item: item.path.stem not in slow)
