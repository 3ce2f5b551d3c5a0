"""Prints the licences of the crates that the binaries are built from, for the archive."""

import json
import subprocess
from pathlib import Path


def cargo(words: str) -> str:
    return subprocess.check_output(["cargo", *words.split(), "--locked"], text=True)


def main() -> None:
    tree = cargo("tree --edges normal,no-proc-macro --prefix none")
    used = {tuple(line.split()[:2]) for line in tree.splitlines()}
    for package in json.loads(cargo("metadata --format-version 1"))["packages"]:
        if package["source"] and (package["name"], f"v{package['version']}") in used:
            print(f"==== {package['name']} {package['version']}: {package['license']}")
            print(", ".join(package["authors"]), end="\n\n")
            for path in sorted(Path(package["manifest_path"]).parent.iterdir()):
                if path.is_file() and path.name.upper().startswith(("LICEN", "COPY", "NOTICE")):
                    print(path.read_text(errors="replace"))


if __name__ == "__main__":
    main()
