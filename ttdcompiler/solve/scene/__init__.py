"""Precoders and RIS states for a scene with several users."""
