"""Application messages: order entry, and each of the other flows."""
