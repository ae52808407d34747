"""Stock Synthesis: Report.sso, of versions 3.24 and 3.30."""
