"""The real bench: set beams on a board, and read what an instrument hears of them."""
