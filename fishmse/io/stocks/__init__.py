"""A stock from its schedules, series and YAML."""
