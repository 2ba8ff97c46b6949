"""The problems that ship with anysched. Each imports its own solver library and no other."""
