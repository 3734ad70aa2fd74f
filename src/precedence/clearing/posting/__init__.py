"""Turns facts into the ledger's rows."""
