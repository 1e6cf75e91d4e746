# shellcheck shell=bash
# What every step that starts jobs shares. Source it after parse_options.sh.

. "$(dirname "${BASH_SOURCE[0]}")/../path.sh"

# Kaldi's runners may pass on no variable but PATH, so a job's command starts with those that it needs.
job_env=(env)
for _name in CRIBLESS_{PYTHON,ENV,CACHE,DEVICE,PROGRESS,ALLOW_COMMANDS} PYTHON{PATH,UTF8} MALLOC_{MMAP,TRIM}_THRESHOLD_ \
  KALDI_ROOT OMP_WAIT_POLICY GOMP_SPINCOUNT XDG_CACHE_HOME HF_{HOME,HUB_CACHE,HUB_OFFLINE} "${!OPENBLAS_@}"; do
  [[ -z ${!_name:-} ]] || job_env+=("$_name=${!_name}")
done

# train_job <dir> <tool> <names of the step's options, to pass on...> -- <arguments...>
# shellcheck disable=SC2154  # cmd and nj are the step's options.
train_job() {
  local log=$1/log/train.log command=("$2")
  shift 2
  while [[ $1 != -- ]]; do
    command+=("--${1//_/-}" "${!1}")
    shift
  done
  $cmd --num-threads "$nj" "$log" "${job_env[@]}" OMP_NUM_THREADS="$nj" OPENBLAS_NUM_THREADS=1 "${command[@]}" "$@"
}
