"""Bytes to fields, and fields to bytes."""
