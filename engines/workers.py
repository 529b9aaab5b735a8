"""Python workers in processes of their own, started as they are in Beam's containers.

Each has a new environment with Beam and without beamsketch, so it runs only what a job staged.
"""

import json
import sys

from .processes import INSTALLED, RUNNING

_PACKAGES = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
_SCRIPT = f"""#!/bin/sh
set -e
cd "$(mktemp -d)"
'{INSTALLED}/worker/bin/python' -m venv --without-pip .
echo '{INSTALLED}/worker/{_PACKAGES}' > {_PACKAGES}/beam.pth
export PATH="$PWD/bin:$PATH" PIP_NO_INDEX=1 RUN_PYTHON_SDK_IN_DEFAULT_ENVIRONMENT=1
# Prism puts quotes around the id, which then matches no worker.
exec '{INSTALLED}/boot' --semi_persist_dir "$PWD" $(echo "$@" | tr -d "'")
"""


def process_workers() -> list[str]:
    """The flags that ask for them."""
    script = RUNNING / "worker"
    if not script.exists():
        script.write_text(_SCRIPT)
        script.chmod(0o755)
    config = json.dumps({"command": str(script)})
    return ["--environment_type=PROCESS", f"--environment_config={config}"]
