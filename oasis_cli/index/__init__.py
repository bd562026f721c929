"""The index: its file format, building it and opening it."""
