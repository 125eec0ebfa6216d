"""The project file: a board, described once in TOML, and what is expected of it."""
