// Playing an utterance. The page's scripts are joined into one, so each may use the names of those before it.
"use strict";
const byId = (id) => document.getElementById(id);
const player = byId("player");
const notice = byId("notice");
let playing = null; // The row, and where its utterance starts and ends in the player's sound.

// The row in the transcripts, which holds an utterance's data. The lists above them have copies.
const original = (row) => byId(row.dataset.row ?? row.id);

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function stop() {
  player.pause();
  playing?.row.classList.remove("playing");
  playing?.row.querySelector(".now")?.classList.remove("now");
  playing = null;
}

function follow(mine) {
  if (playing !== mine) return;
  if (player.ended || player.currentTime >= mine.end) return stop();
  const time = player.currentTime - mine.start;
  const words = [...mine.row.querySelectorAll("[data-at]")];
  const now = words.find((word) => word.dataset.at <= time && time < word.dataset.to);
  for (const word of words) word.classList.toggle("now", word === now);
  setTimeout(follow, 40, mine);
}

function play(row, from = 0) {
  stop();
  const { sound, link, start, end } = original(row).dataset;
  const mine = sound ? { row, start: 0, end: Infinity } : { row, start: Number(start), end: Number(end) };
  playing = mine;
  notice.textContent = "";
  player.src = sound ? `data:audio/mpeg;base64,${sound}` : link;
  player.currentTime = mine.start + Math.max(0, from - 0.05);
  row.classList.add("playing");
  player.play().then(
    () => follow(mine),
    () => {
      if (playing !== mine) return;
      stop();
      notice.textContent = "This recording has moved, or this browser cannot play it.";
    },
  );
}

document.addEventListener("click", (event) => {
  const clicked = event.target.closest(".row .play, .row [data-at]");
  if (!clicked) return;
  const row = clicked.closest(".row");
  if (playing?.row === row && clicked.tagName === "BUTTON") stop();
  else play(row, clicked.dataset.at ?? 0);
});
