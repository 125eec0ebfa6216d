"""A module a capture format: bytes to edges, or straight to transfers."""
