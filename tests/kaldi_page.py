"""Running the commands of docs/kaldi.md, so that the page cannot go out of date."""

import re
import shlex
import subprocess

from helpers import ROOT


def follow(heading, folder, changes=None):
    """Run the shell blocks of one section in `folder`, after putting each of `changes` for its key."""
    section = (ROOT / "docs/kaldi.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    script, root = "".join(re.findall(r"```sh\n(.*?)```", section, re.S)), shlex.quote(str(ROOT))
    for old, new in (changes or {}).items():
        script = script.replace(old, new)
    script = re.sub(r"\b(steps|local|conf)/", lambda found: f"{root}/{found[0]}", script)
    command = ["bash", "-euo", "pipefail", "-c", f". {root}/path.sh\n{script}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done
