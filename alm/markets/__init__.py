"""Curves, and the shift that starts any model from today's."""
