"""The matchers. Each is one way of finding songs from a query.

base.py gives the shape that they all have, and registry.py lists them. analysis.py holds what they
may ask about a query. Each folder is one matcher.
"""
