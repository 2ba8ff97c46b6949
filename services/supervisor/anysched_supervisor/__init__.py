"""The supervisor: slots, solver processes and the speed benchmark."""
