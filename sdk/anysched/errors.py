"""The exceptions that anysched raises on purpose."""


class AnyschedError(Exception):
    """An expected failure, whose message is one line meant for a person."""
