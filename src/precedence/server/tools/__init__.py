"""Work on a data folder from outside its exchange."""
