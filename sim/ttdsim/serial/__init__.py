"""Simulated controllers, and the serial ports and loopback sockets that they are served on."""
