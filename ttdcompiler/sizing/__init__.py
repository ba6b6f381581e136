"""`ttdc size`: the least delay hardware that holds a loss budget."""
