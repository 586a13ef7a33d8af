"""Yield and inflation curves, in plain columns and in publishers' layouts."""
