// Playing notes and takes. One thing plays at a time.

import { button } from "./dom.js";

const AHEAD_SECONDS = 1.5; // scheduled in advance: a hidden tab's timers run only once a second
let context;
let stopCurrent = () => {};

/** Browsers let sound begin only in a click, so call this before waiting for anything. */
export function audio() {
  context ??= new AudioContext();
  context.resume();
  return context;
}

export const stopSound = () => stopCurrent();

/** A soft, plucked tone. Returns a function that lets it go. */
export function tone(pitch, start = audio().currentTime, output = audio().destination) {
  const oscillator = new OscillatorNode(context, { type: "triangle", frequency: 440 * 2 ** ((pitch - 69) / 12) });
  const pluck = new GainNode(context, { gain: 0 });
  const damper = new GainNode(context);
  oscillator.connect(pluck).connect(damper).connect(output);
  pluck.gain.setTargetAtTime(0.4, start, 0.004);
  pluck.gain.setTargetAtTime(0.1, start + 0.03, 0.35);
  oscillator.start(start);
  return (end = context.currentTime + 0.08) => {
    damper.gain.setTargetAtTime(0, end, 0.025);
    oscillator.stop(end + 0.3);
  };
}

/** Play `notes` from the second `from`. `onTime` follows along, and gets null at the end. */
export function playNotes(notes, from, speed, onTime) {
  stopSound();
  const output = new GainNode(audio());
  output.connect(context.destination);
  const began = context.currentTime + 0.1;
  const waiting = notes.filter((note) => note.onset >= from - 0.002);
  const last = waiting.reduce((end, note) => Math.max(end, note.onset + note.duration), from);
  const timer = setInterval(() => {
    const time = from + (context.currentTime - began) * speed;
    while (waiting.length && waiting[0].onset < time + AHEAD_SECONDS * speed) {
      const { onset, duration, pitch } = waiting.shift();
      const start = began + (onset - from) / speed;
      tone(pitch, start, output)(start + Math.max(duration / speed - 0.03, 0.04));
    }
    if (time > last + 0.2) stopSound();
    else onTime(Math.max(time, from));
  }, 30);
  stopCurrent = () => {
    stopCurrent = () => {};
    clearInterval(timer);
    output.disconnect();
    onTime(null);
  };
}

/** Play a sound file's bytes. It fails if the browser does not know the format. */
export async function playFile(bytes, onTime) {
  stopSound();
  const player = new Audio(URL.createObjectURL(new Blob([bytes])));
  const stop = (stopCurrent = () => {
    if (stopCurrent === stop) stopCurrent = () => {};
    player.pause();
    URL.revokeObjectURL(player.src);
    onTime(null);
  });
  player.onended = stop;
  onTime(0);
  await player.play().catch((error) => {
    if (error.name !== "AbortError") throw error;
  });
}

/** A button that starts something with `start(onTime)`, and reads "Stop" while that plays. */
export function playButton(label, start, follow = () => {}, attributes = {}) {
  let playing = false;
  const onTime = (time) => {
    if (playing !== (playing = time !== null)) self.textContent = playing ? "Stop playing" : label;
    follow(time);
  };
  const self = button(label, () => (playing ? stopSound() : start(onTime)), attributes);
  return self;
}
