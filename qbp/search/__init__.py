"""The public functions that search: `identify`, `identify_many`, `listen` and `transcribe`.

A query is loaded and analysed (queries.py), each matcher is asked (identification.py), and their
matches are ranked together (ranking.py).
"""
