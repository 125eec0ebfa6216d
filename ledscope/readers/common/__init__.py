"""What the readers share: text, tables and archives."""
