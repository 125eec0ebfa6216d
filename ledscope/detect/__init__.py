"""Which chip, if any, the traffic is for."""
