"""What the reports on a user's stock, the lessons and mseR's workbench work out. No engine."""

from pathlib import Path

__path__.append(str(Path(__file__).parents[1] / "release_1" / "studies"))  # for its notebooks
