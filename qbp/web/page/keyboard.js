// The on-screen piano, which searches as it is played.

import { currentTake, search, showTake } from "./answer.js";
import { $, count, element, isBlack, pitchName } from "./dom.js";
import { tone } from "./sound.js";
import { newTake, removeTake, saveTake } from "./store.js";

const LOWEST = 60, OCTAVES = 2;
const LETTERS = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`); // by place, on any layout
const FEWEST_NOTES = 5;
const LONGEST_GAP = 2; // s: the rest of a pause for thought is left out
const SEARCH_AFTER_MS = 700;

const keys = [];
const held = new Map();
let lastPress = -Infinity;
let timer;

const ownTake = () => (currentTake()?.notes ? currentTake() : null);

function press(pitch) {
  if (held.has(pitch)) return;
  clearTimeout(timer);
  if (!ownTake()) showTake(newTake("Keyboard", { notes: [] }));
  const take = ownTake(), now = performance.now() / 1000, last = take.notes.at(-1);
  const note = { onset: last ? last.onset + Math.min(now - lastPress, LONGEST_GAP) : 0, duration: 0.25, pitch };
  take.notes.push(note);
  held.set(pitch, { take, note, since: (lastPress = now), release: tone(pitch) });
  keys[pitch - LOWEST].classList.add("down");
  showNotes();
}

function release(pitch) {
  const key = held.get(pitch);
  if (!held.delete(pitch)) return;
  key.release();
  key.note.duration = Math.min(Math.max(performance.now() / 1000 - key.since, 0.15), LONGEST_GAP);
  keys[pitch - LOWEST].classList.remove("down");
  changed(key.take);
}

function changed(take) {
  clearTimeout(timer);
  delete take.result;
  if (take.notes.length) saveTake(take);
  else removeTake(take.id);
  if (take.notes.length >= FEWEST_NOTES) {
    timer = setTimeout(() => take === ownTake() && search(take, { reveal: false }), SEARCH_AFTER_MS);
  } else if (take === ownTake()) showTake(take);
  showNotes();
}

function showNotes() {
  const notes = ownTake()?.notes ?? [];
  const latest = notes.slice(-8).map((note) => pitchName(note.pitch)).join(" ");
  $("tapped").textContent = notes.length
    ? `${count(notes.length, "note")}: ${notes.length > 8 ? "… " : ""}${latest}`
    : "Ten notes or more work best, in rhythm.";
}

export function showKeyboard(shown) {
  $("keys-panel").hidden = !shown;
  $("show-keys").setAttribute("aria-expanded", shown);
  showNotes();
}

function makeKey(pitch, whites) {
  const name = pitchName(pitch);
  const key = element("button", {
    type: "button",
    class: isBlack(pitch) ? "black" : "white",
    tabindex: pitch === LOWEST ? 0 : -1,
    "aria-label": name.replace("♯", " sharp ").replace("♭", " flat "),
    pointerdown: (event) => event.button === 0 && press(pitch),
    pointerup: () => release(pitch),
    pointerleave: () => release(pitch),
    pointercancel: () => release(pitch),
    contextmenu: (event) => event.preventDefault(),
    click: (event) => {
      if (event.detail === 0) { // from Enter, or a screen reader
        press(pitch);
        release(pitch);
      }
    },
  }, !isBlack(pitch) && name);
  key.style.setProperty("--whites", whites);
  return key;
}

for (let octave = 0; octave < OCTAVES; octave++) {
  const row = element("div", { class: "octave" });
  for (let step = 0; step < 12; step++) {
    keys.push(row.appendChild(makeKey(LOWEST + 12 * octave + step, row.querySelectorAll(".white").length)));
  }
  $("keys").append(row);
}

$("keys").addEventListener("keydown", (event) => {
  const next = keys[keys.indexOf(event.target) + { ArrowLeft: -1, ArrowRight: 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  for (const key of keys) key.tabIndex = key === next ? 0 : -1;
  next.focus();
});
addEventListener("keydown", (event) => {
  const busy = event.target.matches?.("input, select") || event.ctrlKey || event.metaKey || event.altKey;
  const usable = $("keys-panel").offsetParent && !$("keys-panel").inert;
  if (usable && !busy && !event.repeat && LETTERS.includes(event.code)) press(LOWEST + LETTERS.indexOf(event.code));
});
addEventListener("keyup", (event) => release(LOWEST + LETTERS.indexOf(event.code)));
addEventListener("blur", () => [...held.keys()].forEach(release));
$("show-keys").addEventListener("click", () => {
  showKeyboard($("keys-panel").hidden);
  if (!$("keys-panel").hidden) $("keys").querySelector('[tabindex="0"]').focus();
});
$("undo").addEventListener("click", () => ownTake()?.notes.pop() && changed(ownTake()));
$("clear").addEventListener("click", () => {
  showTake(undefined);
  showNotes();
});
