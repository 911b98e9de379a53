"""A program written against the second release. It uses every name in that release's reference.

Never adapt its calls to later code: it stands for users' programs. All its data are synthetic.
With that release on the path, `python -m tests.release_2 FOLDER` wrote the recordings in fixtures/.
"""
