"""What a run asks of the machine: a database, and processes."""
