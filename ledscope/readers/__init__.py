"""One module for each capture format, which turns its bytes into edges or into transfers."""
