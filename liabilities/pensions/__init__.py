"""Pension funds."""
