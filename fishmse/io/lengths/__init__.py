"""Files of fish lengths."""
