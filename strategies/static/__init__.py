"""Optimisation over constant mixes."""
