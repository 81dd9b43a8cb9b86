"""The JSON files that pandapower's ``to_json`` writes."""
