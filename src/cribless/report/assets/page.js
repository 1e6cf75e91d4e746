"use strict";
const player = document.getElementById("player");
const notice = document.getElementById("notice");
let playing = null; // The row, and where its utterance starts and ends in the player's sound.

function stop() {
  player.pause();
  for (const element of document.querySelectorAll(".playing, .now")) element.classList.remove("playing", "now");
  playing = null;
}

function follow(mine) {
  if (playing !== mine) return;
  if (player.ended || player.currentTime >= mine.end) return stop();
  const time = player.currentTime - mine.start;
  for (const word of mine.row.querySelectorAll("[data-at]")) {
    word.classList.toggle("now", word.dataset.at <= time && time < word.dataset.to);
  }
  setTimeout(follow, 40, mine);
}

document.addEventListener("click", (event) => {
  const clicked = event.target.closest(".row button, .row [data-at]");
  if (!clicked) return;
  const row = clicked.closest(".row");
  const wasPlaying = playing?.row === row;
  stop();
  if (wasPlaying && clicked.tagName === "BUTTON") return;
  const { sound, link, start, end } = document.getElementById(row.dataset.row ?? row.id).dataset;
  const mine = sound ? { row, start: 0, end: Infinity } : { row, start: Number(start), end: Number(end) };
  playing = mine;
  notice.textContent = "";
  player.src = sound ? `data:audio/mpeg;base64,${sound}` : link;
  player.currentTime = mine.start + Math.max(0, (clicked.dataset.at ?? 0) - 0.05);
  row.classList.add("playing");
  player.play().then(
    () => follow(mine),
    () => {
      if (playing !== mine) return;
      stop();
      notice.textContent = "This recording has moved, or this browser cannot play it.";
    },
  );
});
