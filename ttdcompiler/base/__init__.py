"""What every stage shares: errors, array types, files and templates."""
