"""The rules that need the whole capture, and the summary of each chip."""
