"""Release 1 imports these as `fishmse.studies.NAME`."""
