"""An exchange as one member of a replicated venue."""
