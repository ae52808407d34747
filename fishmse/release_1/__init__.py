"""Kept only so that release 1's notebooks and its four panels for papers go on running.

Those notebooks import internal modules, and run a paper's design from its settings. Nothing new
should use this corner: the designs are now in the notebooks, and the rest in `fishmse.papers`.
"""
