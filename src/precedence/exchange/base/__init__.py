"""Numbers, codes, errors and timers, which know nothing of a market."""
