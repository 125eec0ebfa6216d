"""Value change dumps, from analyzers and simulators."""
