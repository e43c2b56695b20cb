"""The command `sipcore reproduce`."""
