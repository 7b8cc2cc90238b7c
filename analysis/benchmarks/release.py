"""Run code under the latest release or under this checkout, to compare the two side by side.

To compare with another commit, name it in the environment variable NETSIM_RELEASE.
"""

import atexit
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

RELEASE = os.environ.get("NETSIM_RELEASE", "2c4b95a")
ROOT = Path(__file__).resolve().parents[2]
VERSIONS = ("release", "current")


@cache
def checkout(version):
    """Return the folder that holds this version's package. The release's is removed at exit."""
    if version not in VERSIONS:
        raise ValueError(f"version must be one of {VERSIONS}, not {version!r}")
    if version == "current":
        return ROOT
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise RuntimeError(
            f"cannot read commit {RELEASE}; this needs a git clone with its full history "
            f"(git fetch --unshallow): {archive.stderr.decode().strip()}"
        )
    folder = Path(tempfile.mkdtemp(prefix="netsim-release-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    # Installing makes this folder a subpackage, and an editable install would supply its own.
    shutil.copytree(folder / "scenarios", folder / "netsim/bundled")
    return folder


def run_under(version, code, *arguments):
    """Run `code` in a fresh process on one BLAS thread, and return its last line, read as JSON.

    `version` is "release" or "current". The code finds `arguments` in `sys.argv[1:]`.
    """
    folder = checkout(version)
    # A comparison of one version with itself would pass whatever had changed.
    check = (
        "import netsim as _netsim, pathlib as _pathlib\n"
        f"assert _pathlib.Path(_netsim.__file__).is_relative_to({str(folder)!r}), _netsim.__file__"
    )
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{check}", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])
