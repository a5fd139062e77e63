// What all screens share: the steps at the top, the message, and the box that shows work in progress.

import { byId } from "./dom.js";
import { ask } from "./server.js";

export function show(screen) {
  for (const section of document.querySelectorAll(".screen")) section.hidden = section.id !== screen;
  for (const button of document.querySelectorAll("nav button")) {
    button.ariaCurrent = button.id === `to-${screen}` ? "step" : null;
  }
  say("");
  byId(screen).querySelector("h1").focus({ preventScroll: true });
  scrollTo(0, 0);
}

export function say(text) {
  Object.assign(byId("message"), { textContent: text, hidden: !text });
  if (text) byId("message").focus();
}

// The outcome of a request that the user waits for, or nothing if it fails or is cancelled.
export async function waitFor(title, path, body) {
  const dialog = byId("working");
  const work = new AbortController();
  byId("cancel").onclick = dialog.oncancel = () => work.abort();
  byId("doing").textContent = title;
  progressed({ stage: "", step: "", total: 0 });
  say("");
  dialog.showModal();
  const outcome = await ask(path, body, work.signal, progressed);
  dialog.close();
  if (outcome?.fault) say(outcome.fault.text);
  return outcome?.done;
}

function progressed({ stage, step = "", finished, total }) {
  byId("step").textContent = step;
  if (stage === undefined) return;
  byId("stage").textContent = stage;
  if (total) Object.assign(byId("progress"), { max: total, value: finished });
  else byId("progress").removeAttribute("value");
}
