"""Makes a manylinux wheel of the client's wheel and a server, with its libraries and licences."""

import argparse
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
SERVER_PACKAGE = "_trmpc_server"  # trmpc.local() looks there.
NOT_IN_SERVER = {"libbenchmark-dev", "libgmock-dev", "libgtest-dev"}


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def only(folder: Path, pattern: str) -> Path:
    (path,) = folder.glob(pattern)
    return path


def unpack(wheel: Path, folder: Path) -> Path:
    run("wheel", "unpack", wheel, "--dest", folder)
    return only(folder, "*")


def add_server(tree: Path, server: Path, architecture: str) -> None:
    package, info = tree / SERVER_PACKAGE, only(tree, "*.dist-info")
    package.mkdir()
    shutil.copy(HERE / "launcher.py", package / "__init__.py")
    run("llvm-strip-19", server, "-o", package / "trmpc")
    with (info / "entry_points.txt").open("a") as entry_points:
        entry_points.write(f"[console_scripts]\ntrmpc = {SERVER_PACKAGE}:main\n")
    tags = (info / "WHEEL").read_text().replace("Purelib: true", "Purelib: false")
    (info / "WHEEL").write_text(tags.replace("py3-none-any", f"py3-none-linux_{architecture}"))


def compiled_in() -> set[str]:
    """The packages whose headers and static libraries may be part of the server."""
    listed = re.findall(r"[^\s|]+-dev\b", (HERE.parent / "packages.txt").read_text())
    installed = run("dpkg-query", "--show", "--showformat=${Package}\n").split()
    return set(listed).intersection(installed) - NOT_IN_SERVER


def owner(library: Path) -> str:
    """auditwheel has put a hash into the library's name."""
    stem = re.sub(r"-[0-9a-f]{8}\.so.*", "", library.name)
    found = run("dpkg-query", "--search", f"*/lib/*-linux-gnu/{stem}.so.*")
    return found.partition(":")[0]


def add_licences(tree: Path) -> None:
    folder = only(tree, "*.dist-info") / "licenses" / "bundled"
    folder.mkdir(parents=True)
    for package in compiled_in() | set(map(owner, only(tree, "*.libs").iterdir())):
        text = Path("/usr/share/doc", package, "copyright").read_bytes()
        (folder / f"{package}.txt").write_bytes(text)
        # Debian only points to the common licences.
        for common in Path("/usr/share/common-licenses").iterdir():
            if f"common-licenses/{common.name}".encode() in text:
                shutil.copy(common, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("client", type=Path, help="The pure wheel. The new one is put beside it")
    parser.add_argument("server", type=Path)
    parser.add_argument("architecture", help="As `uname -m` spells it")
    parser.add_argument("--root", type=Path, default="/", help="Of the server's libraries")
    given = parser.parse_args()
    root = given.root.resolve()
    libraries = [root / lib / f"{given.architecture}-linux-gnu" for lib in ("lib", "usr/lib")]

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        tree = unpack(given.client, scratch / "client")
        add_server(tree, given.server, given.architecture)
        run("wheel", "pack", tree, "--dest-dir", scratch)
        run(
            *("auditwheel", "repair", only(scratch, "*.whl"), "--wheel-dir", scratch / "repaired"),
            *("--ldpaths", ":".join(map(str, libraries))),
        )
        tree = unpack(only(scratch / "repaired", "*.whl"), scratch / "whole")
        add_licences(tree)
        print(run("wheel", "pack", tree, "--dest-dir", given.client.parent), end="")


if __name__ == "__main__":
    main()
