"""From an assessment to a scenario: written once, for every format."""
