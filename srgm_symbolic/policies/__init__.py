"""When to release: least warranty cost, and assured reliability."""
