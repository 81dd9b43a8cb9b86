"""Rebuild a pandapower network from the plain tables in its JSON file.

pandapower's own ``from_json`` imports each module that the file names, and calls its classes. Here
those names only say which entries are tables. Any other object, such as a controller, stays the
plain data that it is in the file.
"""

import json
import re
import warnings
from typing import Any

from opfcore._support.errors import FileError, NetworkError
from opfcore._support.extras import import_extra
from opfcore.formats._pandapower.reader import from_pandapower
from opfcore.formats._source import Format, Source
from opfcore.network import Network

_SIGN = re.compile(r'"_class"\s*+:\s*+"(?:pandapowerNet|DataFrame)"')
_COLUMN_TYPE = re.compile(r"bool|boolean|(?:u?int|U?Int|[fF]loat)(?:8|16|32|64)")
_SETTINGS = ("version", "format_version", "name", "f_hz", "sn_mva", "user_pf_options", "std_types")


def _read(source: Source) -> Network:
    purpose = f"Reading {source.path.name}"
    pandapower = import_extra("pandapower", extra="pandapower", purpose=purpose)
    text = source.text
    try:
        net = _net(pandapower, json.loads(text))
    except json.JSONDecodeError as error:
        message = f"This is not valid JSON ({error.msg}). Write it again with pandapower.to_json."
        raise FileError(source.path, message, error.lineno if error.doc is text else None) from None
    except Exception as error:  # pandas and pandapower report bad data with errors of every class.
        raise FileError(
            source.path,
            f"The pandapower network cannot be read ({type(error).__name__}: {str(error)[:200]}). "
            "If you trust the file, load it with pandapower.from_json, and write it again with "
            "pandapower.to_json.",
        ) from error
    try:
        network = from_pandapower(net)
    except NetworkError as error:
        raise FileError(source.path, str(error)) from error
    return network if net.name else network.replace(name=source.path.stem)


def _net(pandapower: Any, document: Any) -> Any:
    entries = document.get("_object", document)
    entries = json.loads(entries) if isinstance(entries, str) else entries
    net = pandapower.create_empty_network()
    no_controllers = net.controller
    for name, entry in entries.items():
        if name in _SETTINGS:
            net[name] = _plain(entry)
        elif _is_table(entry) and not name.startswith(("_", "res_")) and "geodata" not in name:
            net[name] = _table(entry)
    if "format_version" not in entries:
        net.format_version = net.version
    # Bringing an old file up to date would call the methods of its controllers.
    controllers, net["controller"] = net.controller, no_controllers
    with warnings.catch_warnings(action="ignore"):
        pandapower.convert_format(net, donot_open_newer=False)
    net["controller"] = controllers
    return net


def _is_table(entry: object) -> bool:
    return isinstance(entry, dict) and entry.get("_class") == "DataFrame"


def _table(entry: dict[str, Any]) -> Any:
    import pandas as pd

    content = json.loads(entry["_object"])
    if entry.get("orient", "split") == "split":
        table = pd.DataFrame(content["data"], content["index"], content["columns"], dtype=object)
    else:
        table = pd.DataFrame(content, dtype=object)
        table = table.set_axis([int(index) for index in table.index]).sort_index()
    if not len(table):
        table = table.set_axis(table.index.astype("int64"))
    types = entry.get("dtype")
    for column in table:
        kind = types.get(column) if isinstance(types, dict) else None
        if kind is None:
            table[column] = table[column].infer_objects()
        elif _COLUMN_TYPE.fullmatch(kind):
            # NumPy's whole numbers cannot be missing, and would take a missing flag as false.
            gaps = kind.islower() and kind != "boolean" and table[column].isna().any()
            table[column] = table[column].astype("float64" if gaps else kind)
    return table


def _plain(value: Any) -> Any:
    """A setting, in which NumPy's numbers are wrapped with the name of their class."""
    if not isinstance(value, dict):
        return value
    if "_class" not in value:
        return {name: _plain(entry) for name, entry in value.items()}
    inner = value.get("_object")
    return (
        json.loads(inner.lower())
        if value["_module"] == "numpy" and isinstance(inner, str)
        else inner
    )


PANDAPOWER_JSON = Format(
    "pandapower's JSON",
    lambda source: source.opening.lstrip()[:1] == "{" and _SIGN.search(source.text) is not None,
    _read,
)
