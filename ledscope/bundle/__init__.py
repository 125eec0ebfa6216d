"""Self-contained plugin bundles: building them, and putting them in place."""
