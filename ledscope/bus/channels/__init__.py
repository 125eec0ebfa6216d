"""Finds the buses among a waveform's channels."""
