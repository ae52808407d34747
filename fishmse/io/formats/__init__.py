"""File formats, whatever they hold: tables, workbooks, numbers and YAML."""
