"""Users' tables, parameter files, Lowestoft files, stored results and workbooks."""
