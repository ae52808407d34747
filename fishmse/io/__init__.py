"""Users' files and stored results."""
