"""For developers: generated captures and the benchmark. Not part of the package."""
