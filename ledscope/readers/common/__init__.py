"""What the readers share: text, lines, tables and zip archives."""
