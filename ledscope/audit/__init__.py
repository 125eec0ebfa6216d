"""Audits a replay: runs the rules, checks the project file's expectations, sums up each chip."""
