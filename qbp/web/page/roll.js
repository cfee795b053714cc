// The piano roll: what was played, over the stretch of the song that it matched.

import { clock, count, element, isBlack, pitchName, shape } from "./dom.js";

const AXIS = 18; // px, for the times

/** Returns the figure, and a function that moves its playhead to a second of the song. */
export function pianoRoll({ melody, played, accompaniment = [] }, player = "You") {
  const notes = [...melody, ...played, ...accompaniment];
  const pitches = notes.map((note) => Math.round(note.pitch));
  const [low, high] = [Math.min(...pitches) - 1, Math.max(...pitches) + 1];
  const start = Math.min(...notes.map((note) => note.onset));
  const length = Math.max(...notes.map((note) => note.onset + note.duration)) - start || 1;
  const row = Math.min(Math.max(190 / (high - low + 1), 5), 14);
  const height = (high - low + 1) * row;
  const across = (seconds) => `${(100 * seconds) / length}%`;
  const middle = (pitch) => (high - pitch + 0.5) * row;

  const drawn = [];
  for (let pitch = low; pitch <= high; pitch++) {
    if (isBlack(pitch)) {
      drawn.push(shape("rect", { class: "stripe", width: "100%", y: middle(pitch) - row / 2, height: row }));
    } else if (row > 11 || (row > 5 ? [0, 4, 7] : [0, 7]).includes(pitch % 12)) {
      drawn.push(shape("text", { x: -6, y: middle(pitch) + 4, "text-anchor": "end" }, pitchName(pitch)));
    }
  }
  const tick = Math.ceil(length / 5);
  for (let time = Math.max(Math.ceil(start / tick), 0) * tick; time < start + 0.97 * length; time += tick) {
    drawn.push(shape("text", { x: across(time - start), y: height + 14, "text-anchor": "middle" }, clock(time)));
  }
  const bar = (note, kind, size) => shape("rect", {
    class: kind, rx: 2, height: size, y: middle(note.pitch) - size / 2,
    x: across(note.onset - start), width: across(Math.max(note.duration, length / 150)),
  });
  drawn.push(...melody.map((note) => bar(note, "song", row)));
  drawn.push(...accompaniment.map((note) => bar(note, "accompaniment", row * 0.5)));
  drawn.push(...played.map((note) => bar(note, note.differs ? "differs" : "played", row * (note.differs ? 0.7 : 0.5))));
  const playhead = shape("line", { class: "playhead", y2: height, visibility: "hidden" });

  const others = played.filter((note) => note.differs);
  const listed = others.slice(0, 6).map((note) => `${pitchName(note.pitch)} at ${clock(Math.max(note.onset, 0))}`);
  const words = `Piano roll. ${played.length - others.length} of ${count(played.length, "note")} agree with the song.`
    + (others.length ? ` Different: ${listed.join(", ")}${others.length > 6 ? ", and more" : ""}.` : "");
  const figure = element("figure", {},
    shape("svg", { class: "roll", height: height + AXIS, role: "img", "aria-label": words }, ...drawn, playhead),
    element("figcaption", { class: "hint", "aria-hidden": "true" },
      element("span", {}, "This song"),
      element("span", { class: "played" }, player),
      ...(accompaniment.length ? [element("span", { class: "accompaniment" }, "Accompaniment")] : []),
      element("span", { class: "differs" }, `Different (${others.length})`)));

  function follow(time) {
    playhead.setAttribute("visibility", time !== null && time <= start + length ? "visible" : "hidden");
    for (const end of ["x1", "x2"]) playhead.setAttribute(end, across((time ?? start) - start));
  }
  return [figure, follow];
}
