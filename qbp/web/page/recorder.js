// The big button, and the guesses that come while it is down.

import { heading, say, search, showLive, showTake } from "./answer.js";
import * as api from "./api.js";
import { $, clock } from "./dom.js";
import { Microphone } from "./microphone.js";
import { newTake, saveTake } from "./store.js";

const LONGEST_SECONDS = 30;
const FIRST_GUESS_SECONDS = 2.5, GUESS_SECONDS = 1.5, SAVE_SECONDS = 1;
const SILENT_DB = -70, SILENT_SECONDS = 3;
const SILENCE = "Nothing can be heard. Is the microphone muted, or is another one chosen?";

let session = null;
let opening = false;

export const isRecording = () => Boolean(session) || opening;

async function start() {
  opening = true;
  say("Waiting for the microphone…");
  try {
    const microphone = await Microphone.open(follow, stop);
    const take = newTake("Your take", { recorded: true });
    session = { microphone, take, saved: 0, due: FIRST_GUESS_SECONDS, loudest: -Infinity };
    session.awake = navigator.wakeLock?.request("screen").catch(() => null); // both hands are busy
    showTake(take);
    heading("Listening…", "Guesses appear here while you play.");
    say("Listening. Play now.");
    $("quick-start").hidden = true;
  } catch (error) {
    say("", error.message);
  }
  opening = false;
  showControls();
}

function stop() {
  if (!session) return;
  const { microphone, take, awake } = session;
  session = null;
  microphone.close();
  awake?.then((lock) => lock?.release());
  showControls();
  take.sound = microphone.wav();
  search(take);
}

function pause() {
  const { microphone } = session;
  microphone.paused = !microphone.paused;
  say(microphone.paused ? "Paused." : "Listening. Play on.");
  save();
  showControls();
}

function save() {
  if (!session?.microphone.frames) return;
  session.saved = session.microphone.seconds;
  session.take.sound = session.microphone.wav();
  saveTake(session.take);
}

function follow(level) {
  if (!session) return;
  const { seconds } = session.microphone;
  $("level").value = level;
  $("record").style.setProperty("--level", Math.min(Math.max(1 + level / 60, 0), 1));
  $("progress").value = seconds / LONGEST_SECONDS;
  $("clock").textContent = `${clock(seconds)} of ${clock(LONGEST_SECONDS)}`;
  session.loudest = Math.max(session.loudest, level);
  const silent = session.loudest < SILENT_DB && seconds > SILENT_SECONDS;
  if (silent !== ($("problem").textContent === SILENCE)) $("problem").textContent = silent ? SILENCE : "";
  if (seconds >= LONGEST_SECONDS) stop();
  else if (seconds >= session.due && !silent) guess(session);
  else if (seconds >= session.saved + SAVE_SECONDS) save();
}

async function guess(own) {
  own.due = Infinity; // one request at a time
  save();
  const asked = own.microphone.seconds;
  // A guess that fails is only missed. The last search reports its own failure.
  const result = await api.match(own.take, $("instrument").value, { live: true }).catch(() => null);
  own.due = asked + GUESS_SECONDS;
  if (result && session === own && !own.microphone.paused) showLive(result);
}

function showControls() {
  $("record").classList.toggle("running", Boolean(session));
  $("record").style.setProperty("--level", 0);
  $("record-label").textContent = session ? "Stop" : "Record";
  $("pause").textContent = session?.microphone.paused ? "Resume" : "Pause";
  $("running").hidden = !session;
  $("pick").disabled = $("show-keys").disabled = $("keys-panel").inert = Boolean(session);
}

$("record").addEventListener("click", () => (session ? stop() : opening || start()));
$("pause").addEventListener("click", pause);
document.addEventListener("visibilitychange", save);
