"""Run the benchmarks and print Markdown tables. Needs Linux.

Name `peers`, `scale` or `release` for one table, and after it any part of a row's name for that row alone.
"""

import sys

from benchmarks import release, tables

SECTIONS = {"peers": tables.against_peers, "scale": tables.scaling, "release": release.against_release}

if __name__ == "__main__":
    parts = [word.lower() for word in sys.argv[1:] if word not in SECTIONS] or [""]
    for name in [word for word in sys.argv[1:] if word in SECTIONS] or SECTIONS:
        for row in SECTIONS[name](lambda label: any(part in label.lower() for part in parts)):
            print("| " + " | ".join(row) + " |", flush=True)
        print()
