"""Checks the ledger against the journal, and rebuilds it."""
