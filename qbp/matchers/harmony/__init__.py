"""The harmony matcher: all the notes that were heard, against all the notes that are stored.

1. chords.py groups notes into chords, and index.py keeps every song's chords in two bytes each.
2. passages.py does the same for the query, with the chance of each note.
3. scan.py aligns a passage with the whole index, in all twelve keys, and names the best places.
4. fitting.py looks at those places closely, with their timing and their octaves.
5. confidence.py gives each song's chance of being right, and matches.py describes the fit.
"""
