"""Runs one order flow under several sets of market rules, and compares the markets that result."""
