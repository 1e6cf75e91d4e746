// A person's edits: kept in the browser's storage, shown in the rows, and saved as a file.
// An edit has its `text`; the text that the page had, as `was`; and whether it is `done` and `saved`.
const FORMAT_VERSION = 1;
const rows = [...document.querySelectorAll("#transcripts .row")];
const edits = new Map(); // By row.
let isStored = true; // False once the browser has refused to keep an edit.

const tidy = (text) => text.replace(/[\s\p{Cc}]+/gu, " ").trim();
const wordsOf = (row) => [...row.querySelectorAll("[data-at]")];
const pageText = (row) => row.dataset.text ?? wordsOf(row).map((word) => word.textContent).join(" ");
const textOf = (row) => edits.get(row)?.text ?? pageText(row);
// Each utterance has its own key, so edits outlast a new page of the same audio, and two tabs lose nothing.
const keyOf = (row) => `cribless-${FORMAT_VERSION}:${row.dataset.key}`;

function showEdit(shown) {
  const edit = edits.get(original(shown));
  shown.querySelector(".edit")?.remove();
  shown.classList.toggle("edited", Boolean(edit));
  if (edit) shown.querySelector("p").after(element("p", edit.text, { className: "edit", dir: "auto" }));
}

const unsaved = () => [...edits.values()].filter((edit) => !edit.saved).length;

function showCount() {
  const state = unsaved() ? `${unsaved()} not saved` : "all saved";
  byId("count").textContent = edits.size ? `${edits.size} edited, ${state}` : "";
}

function hold(row, edit) {
  if (edit) edits.set(row, edit);
  else edits.delete(row);
  const copies = ["found", "correct"].map((id) => byId(id).querySelector(`[data-row="${row.id}"]`));
  for (const shown of [row, ...copies]) if (shown) showEdit(shown);
}

function store(row) {
  try {
    if (edits.has(row)) localStorage.setItem(keyOf(row), JSON.stringify(edits.get(row)));
    else localStorage.removeItem(keyOf(row));
  } catch {
    isStored = false;
    byId("unstored").hidden = false;
  }
}

function setEdit(row, text, done) {
  const saved = edits.get(row)?.text === text && edits.get(row).saved;
  hold(row, text ? { text, was: pageText(row), done, saved } : null);
  store(row);
  showCount();
}

function storedEdit(row) {
  try {
    const edit = JSON.parse(localStorage.getItem(keyOf(row)));
    if (typeof edit?.text !== "string") return null;
    // A run has since taken this edit in, or a later correction from elsewhere.
    const isTaken = pageText(row) === edit.text.normalize() || pageText(row) !== edit.was;
    return edit.saved && row.dataset.status && isTaken ? null : edit;
  } catch {
    return null;
  }
}

// The file has the corrections that earlier runs took in too, so that the latest file is all that a run needs.
function save() {
  const lines = rows
    .filter((row) => edits.has(row) || row.dataset.status)
    .map((row) => ({
      format_version: FORMAT_VERSION,
      file_name: row.dataset.recording,
      start: Number(row.dataset.start),
      end: Number(row.dataset.end),
      transcription: textOf(row),
      status: edits.has(row) ? "ok" : row.dataset.status,
    }))
    .map((record) => `${JSON.stringify(record)}\n`);
  notice.textContent = lines.length ? "" : "There is no correction to save yet.";
  if (!lines.length) return;
  const href = URL.createObjectURL(new Blob(lines, { type: "application/octet-stream" }));
  element("a", "", { href, download: "corrections.jsonl" }).click();
  for (const [row, edit] of edits) {
    edit.saved = true;
    store(row);
  }
  showCount();
}

for (const row of rows) {
  const edit = storedEdit(row);
  if (edit) edits.set(row, edit);
}
for (const shown of [...edits.keys(), ...document.querySelectorAll("[data-row]")]) showEdit(shown);
showCount();

byId("save").addEventListener("click", save);
addEventListener("storage", (event) => {
  const row = rows.find((row) => keyOf(row) === event.key);
  if (row) hold(row, storedEdit(row));
  showCount();
});
addEventListener("beforeunload", (event) => {
  if (!isStored && unsaved()) event.preventDefault();
});
