"""R's saved objects, binary and text, read as data. Nothing in them is ever run."""
