"""What fitting gives the user: fits, rankings, and their stored form."""
