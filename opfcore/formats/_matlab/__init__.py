"""An evaluator for the small part of MATLAB that case files use.

A file is scanned, parsed into a tree and then interpreted. It has no loops, cannot define
functions and reaches nothing outside its own variables, so that reading one is safe and ends.
"""
