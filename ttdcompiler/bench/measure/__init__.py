"""`ttdc measure`: an image's beams as read on the bench, against the simulator's prediction."""
