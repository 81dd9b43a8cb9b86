"""The papers' points, with the figures that PYPOWER 5.1.21 gives for them."""

import json
from pathlib import Path

import opfcore

_RECOMPUTED = Path(__file__).parent.parent / "studies" / "recomputed.json"

#: Each has ``study``, ``paper``, ``controls``, ``recomputed`` (``None`` without a load flow) and,
#: on transmission systems, ``worst_violation_pu``.
POINTS = [
    {**point, "controls": opfcore.study(point["study"]).points[point["paper"]]}
    for point in json.loads(_RECOMPUTED.read_text(encoding="utf-8"))
]
