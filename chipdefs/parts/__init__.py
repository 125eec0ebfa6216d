"""One module a part. Each defines `CHIP`, and is found by being here."""
