"""The journal: checksummed frames in files, and the snapshots that shorten recovery."""
