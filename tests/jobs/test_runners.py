"""The runners' settings, and what the steps assume of a runner."""

import os

import pytest
from helpers import ROOT, refusal, run, write

from cribless.errors import InputError
from cribless.jobs.slurm import submit_command

# The least that Kaldi's runners promise: the shell reads the words, which are quoted only if they are
# empty or have a blank; only PATH is passed on; and the runner leaves its own files in a folder q.
SPARE_RUNNER = r"""#!/usr/bin/env bash
while [[ $1 == --* ]]; do shift 2; done
range=1:1 line=
[[ $1 != JOB=* ]] || { range=${1#JOB=} && shift; }
for word in "${@:2}"; do
  [[ $word =~ ^[^[:space:]]+$ ]] && line+="$word " || line+="\"$word\" "
done
for job in $(seq "${range%:*}" "${range#*:}"); do
  log=${1//JOB/$job}
  mkdir -p "${log%/*}" "${log%/log/*}/q" && touch "${log%/log/*}/q/done.$$"
  env -i PATH="$PATH" bash -c "${line//JOB/$job}" &>"$log" </dev/null || { cat "$log" >&2 && exit 1; }
done
"""


def test_options_become_those_of_sbatch():
    options = {"--gpu": "2", "--mem": "4G", "--num-threads": "3"}
    command = submit_command(ROOT / "conf/slurm.conf", options)
    assert command[0] == "sbatch" and {"--gres=gpu:2", "--mem=4G", "--cpus-per-task=3"} < set(command)
    assert submit_command(ROOT / "conf/slurm.conf", {"--mem": "0"}) == command[:3]


def test_a_default_and_a_line_for_one_value(tmp_path):
    lines = "\ufeffcommand sbatch -A 'my lab' # ours\r\noption gpu=* -G $0\r\n"
    lines += "option gpu=0 -p cpu\r\ndefault gpu=0\r\n"
    path = write(tmp_path / "conf", lines)
    assert submit_command(path, {}) == ["sbatch", "-A", "my lab", "-p", "cpu"]
    assert submit_command(path, {"--gpu": "1"})[3:] == ["-G", "1"]
    with pytest.raises(InputError, match="no line for --mem 4G"):
        submit_command(path, {"--mem": "4G"})


@pytest.mark.parametrize(
    ("text", "said"), [("command sbatch\noption mem", "line 2"), ("# none", "no command")]
)
def test_a_wrong_config_is_refused(tmp_path, text, said):
    assert said in refusal(
        "utils/slurm.py", "--config", write(tmp_path / "conf", text), tmp_path / "log", "true"
    )


def test_a_machine_without_the_submit_command_says_so(tmp_path):
    config, fake = (
        write(tmp_path / "conf", "command no-such-sbatch"),
        write(tmp_path / "bin/scancel", "#!/bin/sh"),
    )
    fake.chmod(0o755)
    environment = os.environ | {"PATH": f"{fake.parent}:{os.environ['PATH']}"}
    said = refusal("utils/slurm.py", "--config", config, tmp_path / "log", "true", env=environment)
    assert "no-such-sbatch is not on PATH" in said


@pytest.mark.whole
def test_the_stages_need_no_more_than_kaldis_runners_give(undisturbed, tmp_path):
    runner = write(tmp_path / "spare.sh", SPARE_RUNNER)
    runner.chmod(0o755)
    options = [*undisturbed.options, "--cmd", runner, "--device", "cpu", "--work-dir", tmp_path / "w"]
    environment = os.environ | {"CRIBLESS_CACHE": str(tmp_path / "cache")}
    run("run.sh", *options, "--stop-stage", 5, env=environment)
    for name in ("exp/decipher/channel.json", "exp/seed/decode_train/text"):
        assert (tmp_path / "w" / name).read_bytes() == (undisturbed.work / name).read_bytes()
    assert (tmp_path / "cache/features-v1").exists()
    assert "q/done" not in (tmp_path / "w/lm/.done").read_text()


def test_a_job_on_another_cluster_is_asked_after_and_cancelled_there(tmp_path):
    """These stand-ins know the job only under --clusters, as Slurm's commands do."""
    programs = {
        "sbatch": "echo '7;far'",
        "squeue": '[[ $1 == --clusters=far ]] || exit 0; echo "CLUSTER: far"\n'
        "if [[ -e asked ]]; then kill -TERM $PPID; fi; touch asked; echo 7 1 RUNNING",
        "scancel": 'echo "$1" >>cancelled',
    }
    for name, script in programs.items():
        write(tmp_path / "bin" / name, f"#!/usr/bin/env bash\n{script}\n").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    done = run("utils/slurm.py", "JOB=1:1", "job.JOB.log", "true", check=False, cwd=tmp_path, env=environment)
    assert done.returncode and "GONE" not in (tmp_path / "job.1.log").read_text()
    assert "--clusters=far" in (tmp_path / "cancelled").read_text().split()


def test_a_job_that_has_lost_its_variables_finds_the_environment(tmp_path):
    """Kaldi's queue.pl sources path.sh in the job, before the job's own command."""
    clone, place = tmp_path / "clone", tmp_path / "elsewhere"
    for name in ("path.sh", "utils/install.sh", "pyproject.toml", "constraints.txt"):
        write(clone / name, (ROOT / name).read_text()).chmod(0o755)
    write(place / "bin/python", f'#!/bin/sh\necho "$*" >>{tmp_path / "calls"}').chmod(0o755)

    def first_on_path(**variables):
        script = '. ./path.sh && echo "${PATH%%:*}"'
        return run("/bin/bash", "-c", script, cwd=clone, env={"PATH": os.defpath, **variables}).stdout.strip()

    assert first_on_path(CRIBLESS_ENV=str(place)) == first_on_path() == str(place / "bin")
    assert (tmp_path / "calls").read_text().count("pip install") == 1 and not (clone / ".venv").exists()
