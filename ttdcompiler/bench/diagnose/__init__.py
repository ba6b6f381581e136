"""Finding where a real board differs from its profile."""
