"""Write a value as Octave's ``save`` does by default."""

import numpy as np


def octave_text(name, value):
    return f"# Created by Octave 7.3.0\n{_entry(name, value)}"


def _entry(name, value):
    if isinstance(value, dict):
        head = f"scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}"
        body = "".join(_entry(*field) for field in value.items())
    elif isinstance(value, list):
        head = f"cell\n# rows: {len(value)}\n# columns: 1"
        body = "".join(_entry("<cell-element>", entry) for entry in value)
    elif isinstance(value, str):
        head, body = f"sq_string\n# elements: 1\n# length: {len(value)}", value
    else:
        rows = np.atleast_2d(value)
        head = f"matrix\n# rows: {len(rows)}\n# columns: {rows.shape[1]}"
        body = "\n".join(" " + " ".join(map(repr, row)) for row in rows.tolist())
    return f"# name: {name}\n# type: {head}\n{body}\n\n\n"
