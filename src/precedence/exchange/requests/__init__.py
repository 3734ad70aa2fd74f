"""One function for each request of a participant."""
