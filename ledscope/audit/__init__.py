"""What the project file expects of a capture, and the summary of each chip."""
