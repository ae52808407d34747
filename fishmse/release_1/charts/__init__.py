"""Release 1 imports these as `fishmse.charts.NAME`."""
