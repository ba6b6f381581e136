"""What a board is: parts, layers, wiring, measurements and faults."""
