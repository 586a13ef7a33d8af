"""Life policies, one to a row or in groups."""
