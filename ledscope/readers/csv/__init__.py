"""CSV with a column a channel, from any analyzer or oscilloscope."""
