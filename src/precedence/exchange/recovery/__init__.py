"""Rebuilds a venue from stored after-images."""
