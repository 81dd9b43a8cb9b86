"""Bus, branch and generator tables in CSV, as people type them in from papers."""
