"""Runs every benchmark, each in a process of its own so that its peak memory is its own."""

import os
import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    failed = []
    for script in sorted(Path(__file__).parent.glob("*.py")):
        if script.stem not in ("run", "measuring") and (
            script.stem in sys.argv or not sys.argv[1:]
        ):
            print(f"\n{script.name}", flush=True)
            process = subprocess.Popen([sys.executable, script])
            _, status, usage = os.wait4(process.pid, 0)
            print(f"whole script, peer included: peak {usage.ru_maxrss / 1024:,.0f} MB", flush=True)
            failed += [script.name] * bool(status)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
