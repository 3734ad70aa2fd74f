"""Settings for simulations."""

XYZ = {"symbol": "XYZ", "tick": "0.01", "reference_price": "100"}
RULES = {
    "price-time": {},
    "pro-rata": {"allocation": [{"step": "pro_rata"}]},
    "volume-time": {"allocation": [{"step": "volume_time", "volume_weight": 1, "time_weight": 1}]},
    "vending": {"vending": True, "acquirer_fee": "0.002", "vendor_rebate": "0.0015"},
    "workups": {"workup_seconds": 4, "vending": True, "acquirer_fee": "0.002", "vendor_rebate": "0.0015"},
    "improvement": {"improvement_levels": 3, "improvement_step": "1/4", "improvement_rebate": "0.0001"},
    "swaps": {"swaps": True, "max_swap_price": "0.01", "swap_commission": "0.1"},
    "batches": {"batch_seconds": "0.5"},
}
CROWD = [
    {"kind": "market_maker", "count": 2},
    {"kind": "zero_intelligence", "count": 4},
    *({"kind": kind} for kind in ("value", "momentum", "vendor", "acquirer", "improver", "swapper")),
]


def venue(traders=(), people=("ALICE", "BOB"), **instrument):
    return {
        "instrument": [XYZ | instrument],
        "participant": [each if isinstance(each, dict) else {"id": each} for each in people],
        "trader": list(traders),
    }
