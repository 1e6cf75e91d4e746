"use strict";
const element = (id) => document.getElementById(id);
const [text, player, problem] = ["text", "player", "problem"].map(element);
let listener = localStorage.getItem("listener") ?? "";
let clip = null;
let busy = false;
element("listener").value = listener;

function play() {
  player.currentTime = 0;
  player.play().catch(() => {});
}

// Tries until the server has it, so that an answer outlasts a restart.
async function send(route, fields) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" } };
  for (;;) {
    const response = await fetch(route, { ...request, body: JSON.stringify(fields) }).catch(() => null);
    if (response?.status < 500 && !response.ok) return null;
    const reply = response?.ok && (await response.json().catch(() => null));
    if (reply) return reply;
    problem.textContent = "The server does not answer. Keep this page open, and it will try again.";
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

async function step(route, fields) {
  if (busy) return;
  busy = text.readOnly = true;
  const reply = await send(route, { listener, ...fields });
  busy = text.readOnly = false;
  problem.textContent = reply ? "" : "The server refused that. Reload the page.";
  if (!reply) return;
  clip = reply.clip;
  text.value = "";
  element("start").hidden = true;
  element("task").hidden = !clip;
  element("finished").hidden = Boolean(clip);
  element("count").textContent = `Answers saved for ${listener}: ${reply.done}`;
  if (!clip) return player.pause();
  player.src = `clips/${clip}.wav`;
  text.focus();
  play();
}

element("start").addEventListener("submit", (event) => {
  event.preventDefault();
  listener = element("listener").value.trim();
  localStorage.setItem("listener", listener);
  step("next", {});
});

element("task").addEventListener("submit", (event) => {
  event.preventDefault();
  if (text.value.trim() || player.ended) return step("answer", { clip, text: text.value });
  problem.textContent = "Hear the clip to its end first."; // A key held down must not answer for the listener.
});

element("replay").addEventListener("click", () => {
  play();
  text.focus();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && clip && !event.isComposing) {
    if (player.error) player.load();
    play();
  }
});

player.addEventListener("error", () => (problem.textContent = "The clip did not load. Press Esc to try again."));
