"""Agencies' assessments: a reader for each format, and the one container that they all fill."""
