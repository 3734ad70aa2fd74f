"""Clearing's two ends in running processes."""
