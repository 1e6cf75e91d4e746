// The panel in which one utterance after another is corrected, the most doubtful first.
const DRIFT = 8; // Characters by which edits may have moved a word, besides what they added or took away.
const editor = byId("editor");
const typed = byId("typed");
const spelling = JSON.parse(document.body.dataset.spelling);
const queue = rows.filter((row) => !row.dataset.status).sort((a, b) => a.dataset.turn - b.dataset.turn);
const visited = []; // The rows that were opened, for going back. The last is the one in the panel.

const current = () => visited.at(-1);
const offersOf = (row) => JSON.parse(row.dataset.offers ?? "[]");

function keep(isRight = false, done = false) {
  const text = tidy(typed.value);
  const wasConfirmed = edits.get(current())?.text === text;
  const counts = isRight || wasConfirmed || text !== pageText(current());
  setEdit(current(), counts ? text : "", done || (wasConfirmed && edits.get(current()).done));
}

function insert(field, text, start = field.selectionStart, end = field.selectionEnd) {
  field.focus();
  field.setSelectionRange(start, end);
  // The command keeps the browser's undo working, and setRangeText does not.
  if (!document.execCommand("insertText", false, text)) {
    field.setRangeText(text, start, end, "end");
    field.dispatchEvent(new Event("input"));
  }
}

// Puts `word` in place of whichever of `rivals` stands nearest to `near`; or at the caret, if none is left.
function choose(word, rivals, near) {
  const value = typed.value;
  const isEdge = (character) => !spelling.isSpaced || !/[\p{L}\p{M}\p{N}]/u.test(character ?? "");
  const places = [];
  for (const rival of rivals) {
    for (let at = value.indexOf(rival); at >= 0; at = value.indexOf(rival, at + 1)) {
      if (isEdge(value[at - 1]) && isEdge(value[at + rival.length])) places.push([at, at + rival.length]);
    }
  }
  places.sort((a, b) => Math.abs(a[0] - near) - Math.abs(b[0] - near) || b[1] - a[1]);
  const reach = DRIFT + Math.abs(value.length - pageText(current()).length);
  if (places.length && Math.abs(places[0][0] - near) <= reach) return insert(typed, word, ...places[0]);
  const gap = (character) => (isEdge(character) ? "" : " ");
  insert(typed, gap(value[typed.selectionStart - 1]) + word + gap(value[typed.selectionEnd]));
}

function showOffers(row) {
  const words = wordsOf(row).map((word) => word.textContent);
  const columns = offersOf(row).map(([first, last, others]) => {
    const rivals = [words.slice(first, last).join(spelling.joiner), ...others];
    const near = [...words.slice(0, first), ""].join(spelling.joiner).length;
    const column = element("div", "");
    for (const word of rivals) {
      column.append(element("button", word, { dir: "auto", onclick: () => choose(word, rivals, near) }));
    }
    return column;
  });
  byId("offers").replaceChildren(...columns);
  byId("offers").dir = getComputedStyle(typed).direction;
}

function edit(row) {
  if (row !== current()) visited.push(row);
  editor.hidden = false;
  byId("where").textContent = row.dataset.shown ?? row.dataset.recording;
  byId("when").textContent = row.querySelector(".play").textContent;
  typed.value = textOf(row);
  showOffers(row);
  typed.focus();
  play(row);
}

function openNext() {
  const seen = new Set(visited);
  const row = queue.find((row) => !seen.has(row) && !edits.get(row)?.done);
  if (row) return edit(row);
  closeEditor();
  visited.length = 0;
  notice.textContent = "No utterance is left to correct.";
  byId("save").focus();
}

function closeEditor() {
  stop();
  editor.hidden = true;
  byId("start").focus();
}

function finish(isRight) {
  keep(isRight, true);
  openNext();
}

const actions = {
  start: () => (current() ? edit(current()) : openNext()),
  next: () => finish(false),
  right: () => finish(true),
  when: () => edit(current()),
  back: () => {
    if (visited.length > 1) visited.pop();
    edit(current());
  },
  revert: () => {
    setEdit(current(), "", false);
    edit(current());
  },
  close: closeEditor,
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);

typed.addEventListener("input", () => keep());
typed.addEventListener("keydown", (event) => {
  // An input method uses these keys itself. Safari tells so only by the code 229.
  if (event.isComposing || event.keyCode === 229) return;
  if (event.key === "Escape") play(current());
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (event.shiftKey) actions.back();
  else if (!event.repeat) finish(event.ctrlKey || event.metaKey);
});
document.addEventListener("keydown", (event) => {
  // The key's place serves where the keyboard has another script.
  const isS = /^[a-z]$/.test(event.key) ? event.key === "s" : event.code === "KeyS";
  if (!isS || !(event.ctrlKey || event.metaKey) || event.altKey) return;
  event.preventDefault();
  save();
});
document.addEventListener("click", (event) => {
  const pencil = event.target.closest(".row .pencil");
  const letter = event.target.closest(".letters button");
  if (pencil) edit(original(pencil.closest(".row")));
  if (letter) insert(byId(letter.parentElement.dataset.for), letter.value);
});
addEventListener("storage", (event) => {
  if (current() && event.key === keyOf(current())) typed.value = textOf(current());
});
