"""The command line, local launcher, simulator and reports."""
