"""Pages for people: reports, the explorer, the advice sheet and the scorecard."""
