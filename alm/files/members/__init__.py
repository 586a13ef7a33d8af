"""A scheme's membership, from a table of members or a grid of counts."""
