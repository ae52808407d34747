"""From an estimate to advice: rules, limits on change, and the procedure that joins them."""
