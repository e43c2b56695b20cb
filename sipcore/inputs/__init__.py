"""What a user types, checked and turned into a program."""
