# shellcheck shell=bash
# What every step that starts jobs shares. Source it after parse_options.sh.

. "$(dirname "${BASH_SOURCE[0]}")/../path.sh"

# Kaldi's runners may pass on no variable but PATH, so a job's command starts with those that it needs.
job_env=(env)
for _name in CRIBLESS_{PYTHON,ENV,CACHE,DEVICE,PROGRESS} PYTHON{PATH,UTF8} MALLOC_{MMAP,TRIM}_THRESHOLD_ \
  XDG_CACHE_HOME HF_{HOME,HUB_CACHE,HUB_OFFLINE}; do
  [[ -z ${!_name:-} ]] || job_env+=("$_name=${!_name}")
done
