"""Policies as small tables that trustees can follow."""
