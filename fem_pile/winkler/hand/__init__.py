"""Closed forms and the hand iteration, which need no `WinklerFoundation`."""
