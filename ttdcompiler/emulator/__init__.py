"""`ttdc emulate`: simulated hardware behind a port."""
