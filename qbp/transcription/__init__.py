"""Samples to the tune's notes, through the salience map."""
