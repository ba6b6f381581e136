"""What is asked of a board: beams and scenes."""
