"""The compiler's steps in order, from a job to a judged image."""
