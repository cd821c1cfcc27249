"""Run the benchmarks and print Markdown tables. Needs Linux.

Name `peers`, `scale`, `release` or `buildings` for one table, and any part of a row's name for that row.
"""

import sys

from benchmarks import buildings, release, tables

SECTIONS = {
    "peers": tables.against_peers,
    "scale": tables.scaling,
    "release": release.against_release,
    "buildings": buildings.added_by_buildings,
}

if __name__ == "__main__":
    parts = [word.lower() for word in sys.argv[1:] if word not in SECTIONS] or [""]
    for name in [word for word in sys.argv[1:] if word in SECTIONS] or SECTIONS:
        for row in SECTIONS[name](lambda label: any(part in label.lower() for part in parts)):
            print("| " + " | ".join(row) + " |", flush=True)
        print()
