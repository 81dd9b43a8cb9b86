"""Hypothesis strategies that damage a parsed document, or a text, in one place."""

import copy

from hypothesis import strategies as st

ODD_VALUES = [
    *(0, 1, -1, 7, 10**6, 10**30, 10**400, 0.5, -0.0, 1e-300, 1e300, -1e300, True, False),
    *("", "1", "cost", [], [[]], [1], [1, "a"], [[1, 2], [3]], [True], {}, {"a": 1}, [{}]),
]


@st.composite
def damaged_documents(draw, document, odd_values=ODD_VALUES):
    """A copy with one entry replaced, dropped, repeated or renamed."""
    root = parent = copy.deepcopy(document)
    while True:
        key = draw(
            st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
        )
        child = parent[key]
        if not (child and isinstance(child, dict | list)) or draw(st.integers(0, 3)) == 0:
            break
        parent = child
    change = draw(st.sampled_from(["replace", "replace", "replace", "drop", "other"]))
    if change == "replace":
        parent[key] = draw(st.sampled_from(odd_values))
    elif change == "drop":
        del parent[key]
    elif isinstance(parent, list):
        parent.append(child)
    else:
        parent[f"{key}s"] = parent.pop(key)
    return root


@st.composite
def damaged_texts(draw, text):
    """The text in UTF-8, with a few bytes replaced."""
    data = text.encode()
    start = draw(st.integers(0, len(data)))
    insert = st.binary(max_size=3) | st.sampled_from([b"[", b'"', b",", b"\n", b"-", b"e999", b"="])
    return data[:start] + draw(insert) + data[start + draw(st.integers(0, 6)) :]
