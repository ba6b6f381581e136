"""What a measurement is held against: its part's drawing, other readings of it, and physics."""
