# shellcheck shell=bash
# For recipes that take published corpora: see docs/corpora.md. Source it after recipe.sh, before start_recipe.
# It checks the options corpus_root, target_corpus, source_corpus and text, whichever the recipe has, and sets:
#   target, sources    the same corpora as options of the tools, with whole paths; empty for the free corpora
#   target_code        the target corpus's language
#   own_text           an option of local/prepare_demo.py, if the user gave the text
# A corpus is always passed as layout:language:folder. That names no file, so once.py does not hash the folder.
# shellcheck disable=SC2034,SC2154  # The recipe sets the options, and reads the results.

# Checks the corpus in the variable named $1, and makes its folder absolute. That is left in `located`.
locate_corpus() {
  [[ ${!1} =~ ^([a-z]+:[A-Za-z0-9_-]+:([0-9.]+h:)?)(.+)$ ]] ||
    die "'${!1}' names no corpus. Write layout:language:folder, as in fleurs:hu:/data/fleurs."
  local head=${BASH_REMATCH[1]} given=${BASH_REMATCH[3]/#\~\//$HOME/}
  located=$given
  [[ $located == /* ]] || located=${corpus_root:-$PWD}/$located
  if [[ ! -d $located ]]; then
    [[ $given == /* ]] || die "there is no folder $located. Give --corpus-root the folder that holds $given: see docs/corpora.md."
    die "there is no folder $located. Check the path in '${!1}'."
  fi
  printf -v "$1" %s "$head$located"
  _corpora+=("${head%:}")
}

# Prints the path of the notes that head RESULTS.md. Those of recipe $1 describe its free corpora.
results_notes() {
  local notes=egs/$1/conf/results_notes.md
  if ((${#_corpora[@]} + ${#own_text[@]})); then
    {
      printf '# Results\n\n'
      echo "Written by egs/$1/run.sh, whose README describes the systems. Figures are in percent."
      echo "The corpora given: ${_corpora[*]:-only the text}. docs/corpora.md says how the run differs from the paper's."
      awk '/^!\[/ { print ""; print }' "$notes"
    } >"$work_dir/results_notes.md"
    notes=$work_dir/results_notes.md
  fi
  echo "$notes"
}

make_absolute corpus_root
target=() sources=() own_text=() target_code='' _corpora=()
if [[ -n ${target_corpus:-} ]]; then
  locate_corpus target_corpus
  target=(--target-corpus "$target_corpus")
  IFS=: read -r _ target_code _ <<<"${target_corpus,,}"
  # A field folder holds its own unrelated text.
  if [[ $target_corpus == field:* && -z ${text[*]:-} ]]; then text=("$located"/text.*); fi
fi
for _n in "${!text[@]}"; do
  make_absolute "text[$_n]"
  [[ -e ${text[_n]} ]] || die "there is no file ${text[_n]}. Check the path after --text."
  own_text=(--fetch-text false)
  [[ ${target_corpus:-} != field:* || ${text[_n]} != "$located"/text.* ]] || continue
  if [[ -n $target_code ]] && { is_within "$located" "${text[_n]}" || is_within "${text[_n]}" "$located"; }; then
    die "--text ${text[_n]} overlaps the target's corpus, and so may hold its transcripts. Give unrelated text, kept elsewhere."
  fi
done
for _n in "${!source_corpus[@]}"; do
  locate_corpus "source_corpus[$_n]"
  sources+=(--source-corpus "${source_corpus[_n]}")
done
