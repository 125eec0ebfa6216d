"""Names, sentences and records for events: the same in every front end."""
