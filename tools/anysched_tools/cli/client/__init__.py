"""The logic of the commands that talk to a running scheduler."""
