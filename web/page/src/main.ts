// The page's controls. They give orders to the worker, and its news goes to the view.
//
// What a user can set:
// - A file, dropped or chosen, in place of a text. `Bundle.read` says how it is read.
// - The model, if the server has several and the page names or pins none.
// - Under Options: the server's token, and the steps to pad to, which hides a text's length.
// - "Forget my keys". Until then the keys stay in the browser, also after a reload.
//
// The server and the pin are fixed as the page is built, by `scripts/build-web --server URL --pin HASH`.

import { element, write } from "./dom.js";
import type { News, Order, Target } from "./messages.js";
import * as view from "./view.js";

const form = element<HTMLFormElement>("form");
const text = element<HTMLTextAreaElement>("text");
const file = element<HTMLInputElement>("file");
const model = element<HTMLSelectElement>("model");
const token = element<HTMLInputElement>("token");
const pad = element<HTMLInputElement>("pad");

const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });

/** The orders that have not ended, oldest first. */
const orders: Order[] = [];
/** Notes stay until the question after the one that they were about. */
let areNotesOld = false;

/** The server and the pin come only from the page itself, so that no link can change them. */
function target(): Target {
  const setting = (name: string) =>
    document.querySelector<HTMLMetaElement>(`meta[name="hssm-${name}"]`)?.content || undefined;
  return {
    server: new URL(setting("server") ?? ".", location.href).href.replace(/\/$/, ""),
    pin: setting("pin"),
    token: token.value.trim() || undefined,
    model: model.selectedIndex > 0 ? model.value : undefined,
  };
}

function give(order: Order): void {
  orders.push(order);
  worker.postMessage(order);
  markBusy();
}

function isRunning(): boolean {
  return orders.some(({ kind }) => kind === "run");
}

/** A button that is really disabled would lose the keyboard's focus. */
function markBusy(): void {
  for (const id of ["run", "choose"]) element(id).ariaDisabled = String(isRunning());
}

function clear(): void {
  view.clearAnswer();
  if (areNotesOld) write("notes", "");
  areNotesOld = false;
}

function run(input: string | File | undefined): void {
  if (input === undefined || isRunning()) return;
  clear();
  if (typeof input === "string" && input.trim() === "") {
    view.showFailure("type something first, or choose a file");
  } else if (form.reportValidity()) {
    give({ kind: "run", target: target(), input, pad: pad.value ? pad.valueAsNumber : undefined });
  }
}

function hear(news: News): void {
  const [order] = orders;
  switch (news.kind) {
    case "progress":
      view.showProgress(news.progress);
      break;
    case "note":
      view.showNote(news.note);
      break;
    case "model":
      view.showModel(news.model);
      break;
    case "outcome":
      write("error", "");
      if (order?.kind === "run") view.showOutcome(news.outcome, order.input);
      break;
    case "forgotten":
      view.showForgotten();
      break;
    case "failed":
      view.showFailure(news.message);
      if (news.needsToken) reveal(token);
      finish();
      break;
    case "done":
      finish();
  }
}

function finish(): void {
  areNotesOld ||= orders[0]?.kind === "run";
  orders.shift();
  markBusy();
}

function reveal(option: HTMLInputElement): void {
  element<HTMLDetailsElement>("options").open = true;
  option.focus();
}

worker.onmessage = ({ data }: MessageEvent<News>) => hear(data);
worker.onerror = () => view.showFailure("the page's worker did not start; reload the page");

form.onsubmit = (event) => {
  event.preventDefault();
  run(text.value);
};
text.onkeydown = ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey)) form.requestSubmit();
};
pad.oninvalid = () => reveal(pad);
model.onchange = () => {
  clear();
  give({ kind: "connect", target: target() });
};
element("forget").onclick = () => give({ kind: "forget" });

element("choose").onclick = () => isRunning() || file.click();
file.onchange = () => {
  run(file.files?.[0]);
  // So that the same file can be chosen again.
  file.value = "";
};

document.ondragover = (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  run(event.dataTransfer.files[0]);
};

view.showTrust(target());
view.showProgress({ stage: "bundle", done: 0 });
give({ kind: "connect", target: target() });
