"""What sibling parts share."""
