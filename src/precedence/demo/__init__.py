"""`precedence demo`: a throw-away venue, with stock traders in every market."""
