import json
import os
import subprocess

import pytest

from harness import MODBOARD


@pytest.fixture
def deploy(tmp_path):
    """Runs `modboard deploy --host` with this configuration, and gives its JSON and exit code."""

    def run(config, port, *flags, app=None, environment=None):
        folder = tmp_path / "pc"
        folder.mkdir(exist_ok=True)
        (folder / "config.json").write_text(json.dumps(config))
        (folder / "app.py").unlink(missing_ok=True)
        if app is not None:
            (folder / "app.py").write_text(app)
        arguments = ["deploy", folder / "config.json", "--host", f"127.0.0.1:{port}", "--json"]
        ended = subprocess.run(
            [*MODBOARD, *arguments, *flags],
            capture_output=True,
            text=True,
            env=os.environ | (environment or {}),
        )
        assert config.get("update", {}).get("key", "\0") not in ended.stdout + ended.stderr
        return json.loads(ended.stdout) | {"code": ended.returncode, "progress": ended.stderr}

    return run
