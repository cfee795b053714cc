"""What each release promised, and the code that holds later commits to it.

An interface is described as entries. Each has a name, such as "qbp.identify: parameter top", and
a few traits, such as its default. What comes before a name's last ": " is the entry's owner.
The describers use only public names, so code may move between private modules.

To freeze a release, run `python -m tests.released.freeze` at its commit, and commit the new file.
A file is never edited afterwards.
"""
