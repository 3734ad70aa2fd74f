"""An exchange put together, and the loop that drives it."""
