"""The FIX gateway. Only `acceptor` touches a socket; the rest takes bytes and a time, and gives bytes."""
