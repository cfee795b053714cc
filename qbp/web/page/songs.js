// Browsing the collection, and adding to it.

import * as api from "./api.js";
import { songCard } from "./card.js";
import { $, count } from "./dom.js";

const FILES_AT_ONCE = 16; // which keeps a request within the server's limit
let latest = 0;
let timer;

export async function showSongs({ more = false } = {}) {
  const ticket = ++latest;
  try {
    const { total, songs } = await api.songs($("words").value, more ? $("songs").children.length : 0);
    if (ticket !== latest) return;
    const cards = songs.map((song) => songCard(song));
    $("songs")[more ? "append" : "replaceChildren"](...cards);
    if (more) cards[0]?.querySelector("summary").focus();
    $("more").hidden = $("songs").children.length >= total;
    $("songs-status").textContent = total || !$("words").value ? count(total, "song") : "No song has those words.";
  } catch (error) {
    $("songs-status").textContent = error.message;
  }
}

export function allowAdding(adding) {
  $("add").hidden = adding === "refused";
  $("token-row").hidden = adding !== "token";
  if (adding === "refused") $("add-status").textContent = "Songs can be added on the server's own computer, or if it is started with --token.";
}

export async function addSongs(files) {
  let added = 0, unchanged = 0;
  const problems = new Set();
  for (let first = 0; first < files.length; first += FILES_AT_ONCE) {
    $("add-status").textContent = `Adding ${count(files.length - first, "file")}…`;
    try {
      const report = await api.addSongs(files.slice(first, first + FILES_AT_ONCE), $("token").value.trim());
      added += report.added;
      unchanged += report.unchanged;
      for (const { reason } of report.skipped) problems.add(reason);
    } catch (error) {
      problems.add(error.message);
    }
  }
  const already = unchanged ? [`${count(unchanged, "file")} had been added before.`] : [];
  $("add-status").textContent = [`Added ${count(added, "song")}.`, ...already, ...problems].join(" ");
  showSongs();
}

$("words").addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(showSongs, 200);
});
$("more").addEventListener("click", () => showSongs({ more: true }));
$("add").addEventListener("click", () => $("midi-files").click());
$("midi-files").addEventListener("change", async ({ target }) => {
  if (target.files.length) await addSongs([...target.files]);
  target.value = "";
});
