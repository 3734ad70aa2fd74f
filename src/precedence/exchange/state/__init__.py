"""Accounts and markets, and the after-images from which recovery rebuilds them without matching again."""
