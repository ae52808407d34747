"""One module a report: its stocks, its design and its published numbers. No engine lives here."""
