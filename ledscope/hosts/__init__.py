"""What the sigrok and Logic 2 plugins share. Like the core, it must lower to Python 3.4."""
