"""From data to an estimate: index filters, LB-SPR and catch-at-age."""
