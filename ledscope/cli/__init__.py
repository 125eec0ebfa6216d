"""The `ledscope` command: a thin module for each subcommand."""
