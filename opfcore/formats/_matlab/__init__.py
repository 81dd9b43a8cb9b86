"""An evaluator for the small part of MATLAB that data files use.

A file is scanned, parsed into a tree and then interpreted. It reaches nothing but its own variables
and other MATLAB files in its folder, and its work is bounded, so reading one is safe and ends.

A statement that is not understood is passed over, and whatever it might set becomes ``Unknown``.
So does all that is computed from an unknown value. The statement's error is raised only if the
network turns out to need such a value.
"""
