#!/usr/bin/env bash
# The main job, with its defaults, on low-resource languages as their users would bring them; and a topline from
# the true transcripts. It leaves <work-dir>/results.tsv and RESULTS.md, and each language's run in a folder.
# Usage: egs/field/run.sh [options]
set -euo pipefail

corpus=           # has a folder for each language, laid out as the README says. By default they are built
corpus_root=      # a folder with clones of the public repositories, in place of fetching them
languages=        # as in "wol twi"; by default, all
hours=            # as in 3: more speech is added from the same repositories, where they have it: mlg, kin, mal
work_dir=         # by default, work/field
stage=1
stop_stage=5
nj=               # jobs; by default one for each core, up to 8
at_once=1         # languages that run side by side, each with --nj jobs
cmd=              # the job runner; by default, those in cmd.sh
device=           # cpu, cuda or mps; by default, the best for each job
config=           # a file of name=value lines; flags win over it
main_config=      # options of the main job, such as conf/fast.conf
score_set="test"  # or audio, the training speech, to tune by
topline_epochs=10
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"

make_absolute corpus corpus_root work_dir
[[ ! -e $main_config ]] || make_absolute main_config  # Else the main job looks for it in the recipes.
work_dir=${work_dir:-$(default_work_dir)/field}
[[ $score_set == test || $score_set == audio ]] || die "--score-set takes test or audio, not '$score_set'."
[[ -z $corpus || -d $corpus ]] || die "there is no folder $corpus. Check the path after --corpus."
read -ra codes <<<"${languages//,/ }"
if ((${#codes[@]} == 0)) && [[ -z $corpus ]]; then
  codes=(wol kin twi mlg yor amh mal fas)
elif ((${#codes[@]} == 0)); then
  for folder in "$corpus"/*/audio; do
    [[ -d $folder ]] || die "$corpus has no <language>/audio. Give --corpus the folder that holds the languages."
    codes+=("$(basename "${folder%/audio}")")
  done
fi
start_recipe
folders=${corpus:-$work_dir/corpus}

# Runs the function $1 for each language, with `given` its folder and `own` its place in the work directory.
each_language() {
  local running=0
  for code in "${codes[@]}"; do
    given=$folders/$code own=$work_dir/$code main=$work_dir/$code/main
    [[ -z $hours ]] || given=$work_dir/enlarged/$code
    "$1" &
    ((++running < at_once)) || { wait -n && ((running--)); } || stop_all
  done
  while ((running--)); do wait -n || stop_all; done
}

stop_all() {
  utils/stop_children.py
  exit 1
}

prepare() {
  local build=(egs/field/local/build_folder.py --corpus-root="$corpus_root" --language "$code")
  [[ -n $corpus ]] || once.py "${build[@]}" "$folders/$code"
  [[ -z $hours ]] || once.py "${build[@]}" --hours "$hours" --enlarge "$folders/$code" "$given"
  egs/field/local/prepare_truth.py "$given" "$own/truth"
}

main_job() {
  local TIMEFORMAT='%0U %0S' texts=("$given"/text.*) job
  job=(./run.sh --config "$main_config" --nj "$nj" --cmd "$cmd" --audio "$given/audio" --text "${texts[0]}")
  mkdir -p "$own"
  { time "${job[@]}" --work-dir "$main" 2>&3; } 3>&2 2>"$own/.seconds"
  # A second call that finds nothing to do leaves the time as it is.
  [[ $own/seconds -nt $main/model/.done ]] || mv -- "$own/.seconds" "$own/seconds"
  egs/field/local/prepare_truth.py --orthography "$main/data/text" "$given" "$own/truth"
}

# The features that the main job's frozen models learned from.
features() {
  if cmp -s "$main/feats/train/frontend.json" "$main/exp/final/frontend.json"; then echo feats; else echo feats_chosen; fi
}

topline() {
  once.py egs/field/local/label_utterances.py "$own/truth/audio" "$main/data/train" "$own/true_words"
  once.py local/make_supervision.py --skip-foreign true --lang "$main/lm/lang" "$own/true_words/text" "$own/true_letters"
  local lower_layers=$main/exp/seed  # They are the phone recogniser's.
  [[ $(features) == feats ]] || lower_layers=$main/exp/universal_chosen
  local train=(steps/train.sh --config conf/train_student.conf --nj "$nj" --cmd "$cuda_cmd" --init "$lower_layers")
  local inputs=("$main/$(features)/train" "$own/true_letters")
  # Like the final model, it is averaged with a second run.
  once.py "${train[@]}" --epochs "$topline_epochs" --seed 1 "${inputs[@]}" "$own/topline_1"
  once.py "${train[@]}" --epochs "$topline_epochs" --average-with "$own/topline_1" "${inputs[@]}" "$own/topline"
}

# decode <system> <model> <config>
decode() {
  local feats=$own/$score_set/feats_$1
  once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$2" "$own/$score_set/out/.work/data" "$feats"
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$3" "$main/model" "$2" "$feats" "$own/$score_set/$1"
}

transcribe() {
  local vad
  vad=$(sed -n 's/^vad=//p' "$main/data/inputs.conf")
  steps/transcribe.sh --nj "$nj" --cmd "$decode_cmd" --vad "$vad" "$main/model" "$given/$score_set" "$own/$score_set/out"
  decode seed "$main/exp/seed" conf/decode_seed.conf
  [[ ! -e $main/model/encoder.safetensors ]] || decode frozen "$main/exp/final" "$main/model/decode.conf"
  decode topline "$own/topline" "$main/model/decode.conf"
}

if begin_stage 1 "the languages' folders, and their transcripts, which are kept apart"; then
  each_language prepare
fi

if begin_stage 2 "the main job"; then
  each_language main_job
fi

if begin_stage 3 "toplines, from the true transcripts"; then
  each_language topline
fi

if begin_stage 4 "transcribing the set '$score_set'"; then
  each_language transcribe
fi

if begin_stage 5 "the table"; then
  egs/field/local/write_table.py --set "$score_set" egs/field/conf/results_notes.md "$work_dir" "${codes[@]}"
fi
end_stage
