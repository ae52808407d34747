"""The release number, which stored results and reports record."""

__version__ = "0.2.0"
