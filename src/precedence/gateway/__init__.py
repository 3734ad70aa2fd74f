"""The gateways into the venue. They translate, and hold no market rule."""
