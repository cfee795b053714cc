"""The landmark matcher, which names the very recording that a loudspeaker plays.

The method is in `qbp.fingerprint`, which works on arrays alone. This folder stores what it needs
(rows.py, segments.py) and turns its locations into matches (matcher.py).
"""
