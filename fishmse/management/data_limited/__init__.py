"""Rules for stocks with only catches, an index or lengths."""
