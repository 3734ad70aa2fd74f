"""One module for each process."""
