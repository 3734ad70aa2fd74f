"""The checks that an order must pass. None of them changes the venue."""
