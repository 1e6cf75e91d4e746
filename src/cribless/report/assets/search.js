// The search box. It finds a term as it is written, within longer words, among the alternatives, and nearly.
const query = byId("query");
const MOST_SHOWN = 100;
const FARTHEST = 0.3; // Edits for each letter of the term.
const KINDS = ["", "within other words", "an alternative", "a near spelling"];
const lookalikes = Object.entries(spelling.same).sort((a, b) => b[0].length - a[0].length);
const foldedWords = new Map();
const laidOut = new Map(); // What `layOut` gives for each row.

// A word without its case, its accents, its look-alike letters and its punctuation.
function fold(word) {
  if (!foldedWords.has(word)) {
    let plain = word.normalize("NFKD");
    if (spelling.case === "turkic") plain = plain.replace(/I(?!\u0307)/g, "ı");
    if (spelling.case !== "keep") plain = plain.toLowerCase();
    for (const [form, usual] of lookalikes) plain = plain.replaceAll(form, usual);
    const isLetter = (sign) => /[\p{L}\p{M}\p{N}]/u.test(sign) || spelling.signs.includes(sign);
    foldedWords.set(word, [...plain.replace(/[\u0300-\u036f\u0640]/g, "")].filter(isLetter).join(""));
  }
  return foldedWords.get(word);
}

function distance(a, b) {
  let row = Array.from({ length: b.length + 1 }, (_, n) => n);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(row[j] + (a[i] !== b[j]), row[j + 1] + 1, next[j] + 1));
    row = next;
  }
  return row[b.length];
}

function layOut(row) {
  const edited = edits.get(row)?.text;
  if (!laidOut.has(row) || laidOut.get(row).edited !== edited) {
    const words = (edited?.split(" ") ?? wordsOf(row).map((word) => word.textContent)).map(fold);
    laidOut.set(row, { edited, words, joined: words.join(""), offers: edited ? [] : offersOf(row) });
  }
  return laidOut.get(row);
}

// The places of the words that hold the letters of `joined` from `start` to before `end`.
function holding(words, start, end) {
  let reached = 0;
  return words.flatMap((word, place) => {
    reached += word.length;
    return reached > start && reached - word.length < end ? [place] : [];
  });
}

// Gives a function that finds a row's best match: its kind, as a place in KINDS; its edits; and its words.
function matcher(terms) {
  const whole = terms.join("");
  const limit = Math.floor(FARTHEST * whole.length);
  const known = terms.map(() => new Map());
  const editsTo = (word, n) => {
    if (Math.abs(word.length - terms[n].length) > limit) return Infinity;
    if (!known[n].has(word)) known[n].set(word, distance(word, terms[n]));
    return known[n].get(word);
  };
  const range = (first, last) => Array.from({ length: last - first }, (_, n) => first + n);
  return (row) => {
    const { words, joined, offers } = layOut(row);
    let nearest = { kind: 3, edits: Infinity };
    const written = [];
    for (let first = 0; first + terms.length <= words.length; first++) {
      let cost = 0;
      for (let n = 0; n < terms.length && cost <= limit; n++) cost += editsTo(words[first + n], n);
      if (!cost) written.push(...range(first, first + terms.length));
      if (cost < nearest.edits) nearest = { kind: 3, edits: cost, places: range(first, first + terms.length) };
    }
    if (written.length) return { kind: 0, edits: 0, places: written };
    const at = joined.indexOf(whole);
    const kind = spelling.isSpaced ? 1 : 0;
    if (at >= 0) return { kind, edits: 0, places: holding(words, at, at + whole.length) };
    const holds = (word) => (spelling.isSpaced ? fold(word) === whole : fold(word).includes(whole));
    const offer = offers.find(([, , others]) => others.some(holds));
    if (offer) return { kind: 2, edits: 0, places: range(offer[0], offer[1]) };
    return nearest.edits <= limit ? nearest : null;
  };
}

function resultRow({ row, kind, places }) {
  const copy = element("div", "", { className: "row" });
  copy.dataset.row = row.id;
  copy.append(...[...row.children].map((child) => child.cloneNode(true)));
  showEdit(copy);
  if (!edits.has(row)) for (const place of places) wordsOf(copy)[place].classList.add("hit");
  const name = row.dataset.shown ?? row.dataset.recording;
  copy.append(element("small", KINDS[kind]), element("a", name, { href: `#${row.id}`, dir: "auto" }));
  return copy;
}

function search() {
  const terms = query.value.split(/\s+/).map(fold).filter(Boolean);
  const match = matcher(terms);
  const found = terms.length ? rows.map((row) => ({ row, ...match(row) })).filter((hit) => hit.places) : [];
  found.sort((a, b) => a.kind - b.kind || a.edits - b.edits);
  const more = found.length > MOST_SHOWN ? ` The first ${MOST_SHOWN} are shown.` : "";
  byId("tally").textContent = query.value.trim() ? `Utterances found: ${found.length}.${more}` : "";
  byId("results").replaceChildren(...found.slice(0, MOST_SHOWN).map(resultRow));
}

function showResults() {
  byId("found").hidden = false;
  byId("found").scrollIntoView();
}

let typing;
query.addEventListener("focus", showResults);
query.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(search, 150);
  showResults();
});
query.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  clearTimeout(typing);
  search();
  byId("results").querySelector("button")?.focus();
});
