// History and favourites, and exporting them.

import { currentTake, say, showTake } from "./answer.js";
import { names, percent, songCard } from "./card.js";
import { $, button, download, element } from "./dom.js";
import { isRecording } from "./recorder.js";
import { favourites, loadTake, removeTake, takes } from "./store.js";

const newestFirst = async (table) => (await table.all()).sort((a, b) => b.date.localeCompare(a.date));

export async function showSaved() {
  const [chosen, history] = await Promise.all([favourites, takes].map(newestFirst));
  $("favourites").replaceChildren(...chosen.map((song) => songCard(song)));
  $("history").replaceChildren(...history.map(entry));
  $("no-favourites").hidden = chosen.length > 0;
  $("no-history").hidden = history.length > 0;
}

function entry({ id, date, name, result }) {
  const best = result?.matches[0];
  const title = result?.found ? best.title : result ? "Not found" : "Not named yet";
  const when = new Date(date).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const idle = (action) => () => {
    if (isRecording()) throw new Error("Stop the recording first.");
    return action();
  };
  const open = async () => {
    showTake(await loadTake(id));
    say("");
    location.hash = "play";
  };
  const remove = async () => {
    if (!confirm(`Delete the take of ${when}?`)) return;
    await removeTake(id);
    if (currentTake()?.id === id) showTake(undefined);
    await showSaved();
    $("history-title").focus();
  };
  return element("li", { class: "entry" },
    names(title, [when, name, result?.found && percent(best.confidence)].filter(Boolean).join(" · ")),
    button("Open", idle(open), { "aria-label": `Open ${title}, ${when}` }),
    button("Delete", idle(remove), { "aria-label": `Delete ${title}, ${when}` }));
}

/** Quoted, and marked as text wherever a spreadsheet would see a formula. */
const cell = (value = "") => `"${String(value).replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;

async function exportCsv() {
  const rows = [["list", "date", "query", "found", "title", "artist", "source", "confidence"]];
  for (const { date, title, artist, source } of await newestFirst(favourites)) {
    rows.push(["favourite", date, "", "", title, artist, source, ""]);
  }
  for (const { date, name, result } of await newestFirst(takes)) {
    const { title, artist, source, confidence } = result?.matches[0] ?? {};
    rows.push(["history", date, name, result?.found, title, artist, source, confidence]);
  }
  const lines = rows.map((row) => `${row.map(cell).join(",")}\r\n`);
  download(new Blob(["\ufeff", ...lines], { type: "text/csv" }), "qbp-saved.csv");
}

async function exportJson() {
  const saved = { format: 1, favourites: await newestFirst(favourites), history: await newestFirst(takes) };
  download(new Blob([JSON.stringify(saved)], { type: "application/json" }), "qbp-saved.json");
}

$("export-csv").addEventListener("click", exportCsv);
$("export-json").addEventListener("click", exportJson);
