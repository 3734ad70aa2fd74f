"""What happens to an accepted order. It knows rules only through their interfaces."""
