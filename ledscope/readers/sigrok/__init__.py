"""What sigrok-cli and PulseView save."""
