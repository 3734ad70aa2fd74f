"""Orders in queues at prices. The book knows rules only through the interfaces in `book`."""
