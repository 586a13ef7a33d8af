"""The dynamic solver and its dual upper bound."""
