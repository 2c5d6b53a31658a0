"""Tell people of meters that have stopped answering, and look for the cause."""
