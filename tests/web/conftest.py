import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """Runs `qbp serve` on a free port, with a data folder of its own, and gives its address."""

    @contextmanager
    def serve(*arguments, **process_options):
        folders = {
            "XDG_DATA_HOME": str(tmp_path_factory.mktemp("served")),
            "XDG_CACHE_HOME": str(tmp_path_factory.getbasetemp() / "cache"),
        }
        command = [sys.executable, "-m", "qbp", "serve", "--port", "0", *map(str, arguments)]
        process_options |= {"stdout": subprocess.PIPE, "env": os.environ | folders}
        with subprocess.Popen(command, **process_options) as server:
            try:
                yield server.stdout.readline().decode().split()[1]
            finally:
                server.terminate()

    return serve


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    """A PEM file with a certificate for 127.0.0.1. Its key is beside it, in `key.pem`."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    cert = tmp_path_factory.mktemp("tls") / "cert.pem"
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=qbp -addext subjectAltName=IP:127.0.0.1"
    files = ["-out", cert, "-keyout", cert.with_name("key.pem")]
    subprocess.run([*making.split(), *files], check=True, capture_output=True)
    return cert
