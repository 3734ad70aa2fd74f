"""What each fact costs and earns, and what margin a position needs. The engine and clearing both go by these rules."""
