#!/usr/bin/env bash
# Builds a speech recogniser from recordings and unrelated text, with no transcripts.
# Usage: ./run.sh                                         the Czech demo
#        ./run.sh --audio DIR --text FILE --work-dir W    your own language
# It leaves W/model, and in W/out the transcripts and report.html. The same command again goes on from where it
# stopped. With --stop-stage 1, it only checks the inputs.
# shellcheck disable=SC2034  # write_inputs reads the options by name.
set -euo pipefail

audio=           # a folder of recordings; a subfolder is a speaker. Or a Kaldi data directory
text=()          # a file, or a folder of files, in the same language. Given several times, each gets a weight
text_tier=       # the text's tiers or Toolbox markers, as in 'tx@*', if names do not tell
text_column=     # the text's column in a table or JSON Lines, by name or number
plain_text=false # if true, text that looks like markup or a table is prose
work_dir=        # the demo's default is work/demo
transcripts=     # what you have transcribed or corrected: ELAN, TextGrid, a table and the like, or a folder such as W/out
tier=            # their tiers or column with the speech, as in 'tx@*,other', if the names do not tell
tune_share=0.1   # new corrections under this share of the speech only tune the last run's model, which is quick
listeners=       # a table of what listeners heard, who need not know the language: see docs/listeners.md
clip_seconds=1.25  # the length of their clips, as given to steps/collect_answers.sh
lexicon=         # pronunciations, of all words or a few, as a start for decipherment: see docs/lexicons.md
init=spelling    # decipherment also starts from the letters' usual sounds. With none, it is the paper's method
word_counts=     # lines of "word count", which widen the vocabulary
lm=              # an ARPA model of words, in place of the text's trigram
pieces=0         # if not 0, model at most so many word pieces: for long words, or no spaces
encoding=        # of the files that are not UTF-8; by default it is guessed
letters=         # signs and digits that are letters, if the text does not show it: see docs/writing-systems.md
punctuation=     # characters that never are
keep_case=false  # capitals and small letters are different letters
restore_marks=true  # where a part of the text omits the tone marks or accents that the rest writes
vad=true         # if false, a recording keeps all its sound, and not only its speech
allow_commands=true  # if false, a wav.scp that holds commands is refused
max_hours=1000   # more audio or text than this is refused
max_words=150000000
max_vocabulary=300000  # the text's rarer words are left to be spelt out
max_ngrams=1500000     # a larger model of words is pruned; each million takes over 2 GB

stage=1
stop_stage=7
nj=              # jobs; by default one for each core, up to 8
cmd=             # the job runner; by default, those in cmd.sh
device=          # cpu or cuda; by default, each job takes the best that it has
engine=builtin   # or kaldi, whose own programs then train and decode: see docs/kaldi.md
gpus=1           # that train together; see docs/cluster.md
config=          # a file of name=value lines; flags win over it
deb_dir=         # a folder with the demo's Debian packages, in place of downloading them
score_set="test" # the demo's set to score on; tune on dev

universal=        # the phone recogniser; by default, models/multilingual
encoder=          # a Hugging Face speech encoder, mfcc or fbank; by default, the phone recogniser's
encoder_layer=7   # goes with --encoder
restarts=         # random starts of decipherment; by default 64, or 16 beside a start from the sounds
decipher_config=  # a file with more options of steps/decipher.sh
rounds=8          # the most of self-training, at least 2
min_change=6.0    # it stops when a round changes under this percentage of the letters
epochs=3          # in each round
final_epochs=6
min_steps=150     # with little speech, epochs are added until a model has had this many steps
bigraphemes=false # from round 2 on, letters get their left context, by a clustered tree
seed=0
. "$(dirname "$0")/utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/utils/recipe.sh"
. "$(dirname "$0")/utils/inputs.sh"

((rounds >= 2)) || die "--rounds must be at least 2."
demo=false sets=train
if [[ -z $audio${text[*]} ]]; then
  [[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
  demo=true sets="train $score_set" work_dir=${work_dir:-$(default_work_dir)/demo}
fi
check_inputs
make_absolute decipher_config
[[ -z $decipher_config || -f $decipher_config ]] || die "there is no file $decipher_config. Check --decipher-config."
if $demo; then
  make_absolute deb_dir
  corpus=$work_dir/data/demo text=("$work_dir/data/demo/raw_text")
  if [[ -z $word_counts$lm && $pieces == 0 ]]; then word_counts=$corpus/word_counts; fi
fi
settings="$restarts $rounds $min_change $epochs $final_epochs $min_steps $bigraphemes $seed"  # For --tune-share.
if [[ -n $decipher_config ]]; then settings+=" $(cksum <"$decipher_config")"; fi
[[ $engine == builtin ]] || settings+=" $engine"
start_recipe
write_inputs  # Into W/data/inputs.conf, which each step below reads.

# Runs a step on the work directory.
step() { interruptible "$1" --nj "$nj" --cmd "$cmd" "${@:2}" "$work_dir"; }

if begin_stage 1 "data"; then
  if $demo; then once.py local/prepare_demo.py --deb-dir "$deb_dir" "$corpus"; fi
  step steps/prepare_inputs.sh
elif ((stage < 7)); then
  step steps/prepare_inputs.sh --only-labels true
else
  step steps/prepare_inputs.sh --only-labels true --keep-taught true
fi

# Stage 4 needs only the text, and mostly uses one core, so it runs beside the two before it.
graph_step=(step steps/prepare_graph.sh)
if ((nj > 1 && stage <= 2 && stop_stage >= 4)); then
  start_early "${graph_step[@]}"
  graph_step=(finish_early)
fi

if begin_stage 2 "features"; then
  step steps/prepare_features.sh --sets "$sets"
fi

if begin_stage 3 "universal phones"; then
  step steps/recognise_phones.sh
fi

if begin_stage 4 "language models, and the decoding graph"; then
  "${graph_step[@]}"
fi

# Decipherment leaves a core partly idle, which meanwhile makes the sounds for the report.
if ((nj > 1 && stage <= 5 && stop_stage >= 7)); then start_early step steps/make_sounds.sh --nj 1; fi

if begin_stage 5 "decipherment"; then
  step steps/make_seed.sh --restarts "$restarts" --decipher-config "$decipher_config" --seed "$seed"
fi

if begin_stage 6 "self-training"; then
  step steps/self_train.sh --rounds "$rounds" --min-change "$min_change" --epochs "$epochs" \
    --final-epochs "$final_epochs" --min-steps "$min_steps" --bigraphemes "$bigraphemes" --engine "$engine" \
    --gpus "$gpus" --seed "$seed"
fi

if begin_stage 7 "transcripts"; then
  finish_early
  step steps/finish.sh
  if $demo; then step steps/score_systems.sh --set "$score_set"; fi
  local/show_verdict.py "$work_dir/model"
  log "The model is $work_dir/model, and the transcripts are in $work_dir/out. Open report.html there."
fi
end_stage
