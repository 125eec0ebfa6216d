"""What software logs of its own bus traffic."""
