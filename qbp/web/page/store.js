// What the browser keeps, in IndexedDB. docs/web.md gives the format, which must stay readable.

import { toast } from "./dom.js";

const opened = new Promise((resolve, reject) => {
  const request = indexedDB.open("qbp", 1);
  request.onupgradeneeded = () => {
    for (const name of ["takes", "sounds", "favourites", "settings"]) request.result.createObjectStore(name);
  };
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => reject(request.error);
}).catch(() => null);

let warned = false;

/** If the browser refuses, the page goes on without its memory, and says so once. */
async function run(name, mode, ask) {
  try {
    const transaction = (await opened).transaction(name, mode);
    const request = ask(transaction.objectStore(name));
    await new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = reject;
    });
    return request.result;
  } catch {
    if (!warned) toast("This browser cannot store any more, so a reload would lose the take. Download it to keep it.");
    warned = true;
    return undefined;
  }
}

const table = (name) => ({
  get: (key) => run(name, "readonly", (store) => store.get(key)),
  all: async () => (await run(name, "readonly", (store) => store.getAll())) ?? [],
  put: (key, value) => run(name, "readwrite", (store) => store.put(value, key)),
  remove: (key) => run(name, "readwrite", (store) => store.delete(key)),
});

export const takes = table("takes");
export const favourites = table("favourites");
export const settings = table("settings");
const sounds = table("sounds"); // apart, so that listing the history does not load them all

export const newTake = (name, content) => ({
  id: `${Date.now()}-${Math.random().toString(36).slice(2, 8)}`,
  date: new Date().toISOString(),
  name,
  ...content,
});

export const saveTake = ({ sound, ...take }) =>
  Promise.all([sound && sounds.put(take.id, sound), takes.put(take.id, take)]);

export async function loadTake(id) {
  const take = await takes.get(id);
  const sound = await sounds.get(id);
  return take && (sound || take.notes) ? { ...take, sound } : undefined;
}

export const removeTake = (id) => Promise.all([takes.remove(id), sounds.remove(id)]);

/** The end of an id stands for the song itself, and the rest for where it was found. */
export const songKey = (song) => song.id.split("-").at(-1);
