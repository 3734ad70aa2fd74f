"""Reads the ledger: trades, postings and statements."""
