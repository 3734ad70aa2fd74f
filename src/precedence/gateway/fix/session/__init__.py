"""The session protocol: logon, sequence numbers, heartbeats and resends."""
