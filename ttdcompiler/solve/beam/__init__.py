"""The codes of one RF chain for one beam: the methods `paper`, `fast` and `best`."""
