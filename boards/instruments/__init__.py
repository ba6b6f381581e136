"""The instruments that ship with ttdcompiler."""
