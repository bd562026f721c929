"""The package as users get it."""

import os
import subprocess
import sys

from cases import EXAMPLES, ROOT
from conftest import output


def test_a_wheel_works_outside_the_checkout(tmp_path):
    def python(*arguments):
        subprocess.run([sys.executable, "-m", *arguments], check=True, capture_output=True)

    python("build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    python(
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        tmp_path / "site",
        *tmp_path.glob("*.whl"),
    )
    settings = {
        "cwd": tmp_path,
        "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        "text": True,
    }
    where = [sys.executable, "-c", "import oasis_cli; print(oasis_cli.__file__)"]
    assert subprocess.check_output(where, **settings).startswith(str(tmp_path))
    arguments = "sw", "-d", EXAMPLES / "proteins.fa", "DKDGDGCITTKEL"
    installed = subprocess.check_output([tmp_path / "site/bin/oasis", *arguments], **settings)
    assert installed == output(*arguments) != ""
