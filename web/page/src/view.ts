// What the page shows of the worker's news.

import type { Progress, Stage } from "hssm-client";
import { create, describe, element, tabulate, write } from "./dom.js";
import type { Glimpse, Model, Outcome, Target } from "./messages.js";
import { answer, count, hex, sentence, size, sureness, time } from "./words.js";

/** More rows than this would make the page slow. */
const MAX_ROWS = 1000;

const DOING: Record<Stage, string> = {
  bundle: "Fetching the model's public bundle",
  features: "Turning the input into features",
  keygen: "Making or opening your keys",
  upload: "Uploading the evaluation key",
  encrypt: "Encrypting",
  eval: "The server is computing",
  decrypt: "Decrypting",
};

const bar = element<HTMLProgressElement>("progress");

export function showProgress({ stage, done, total }: Progress): void {
  const isMeasured = total !== undefined && total > 1;
  if (isMeasured) bar.value = done / total;
  else bar.removeAttribute("value");
  bar.hidden = false;

  // A screen reader says each change of the status, so the bar alone counts.
  const status = `${DOING[stage]}${stage === "upload" && total ? ` of ${size(total)}` : ""}…`;
  if (element("status").textContent !== status) write("status", status);
}

export function showModel({ names, hash, channels, channelNames, evalKeyBytes }: Model): void {
  const choice = element<HTMLSelectElement>("model");
  if (choice.length === 0) choice.append(...names.map((name) => new Option(name, name)));
  element("model-field").hidden = choice.length < 2;

  const row = channelNames?.join(",") ?? count(channels ?? 0, "number");
  const isText = channels === null;
  write("text-label", isText ? "Your text" : `Your samples, one a line: ${row}`);
  element<HTMLTextAreaElement>("text").placeholder = isText ? "Type something private" : "";
  describe("bundle", [["Bundle", create("code", hash)]]);
  showRest(`Ready. New keys take one upload of ${size(evalKeyBytes)}.`);
}

/** The warning in index.html stands unless the page was built for a server elsewhere. */
export function showTrust({ server, pin }: Target): void {
  const { origin } = new URL(server);
  if (origin === location.origin) return;
  const bundle = pin
    ? "The model's bundle is pinned, so that server can't change it either."
    : "The model's bundle is not pinned, so that server could change how your input is cut into steps, whose number it sees.";
  const page = `You trust ${location.origin}, which could change this page.`;
  write("trust", `${page} The model runs at ${origin}, which can't. ${bundle}`);
}

export function showOutcome(outcome: Outcome, input: string | File): void {
  showAnswers(outcome);
  showStages(outcome);

  const { predictions, steps, key, bytes, request, reply } = outcome;
  const examples = count(predictions.length, "example");
  const sent = bytes.evalKey ? `${size(bytes.evalKey)}, sent just now` : "sent before";
  describe("seen", [
    ["Request", `${size(bytes.request)}, encrypted`, ...excerpt(request)],
    ["Its reply", `${size(bytes.reply)}, encrypted`, ...excerpt(reply)],
    ["In the clear", `${examples} of at most ${count(steps, "step")}, your address, and the time`],
    ["A key", `to compute with, which can't decrypt: ${sent}`],
  ]);

  const isTyped = typeof input === "string";
  const scores = predictions[0]?.scores.map((score) => score.toPrecision(4)).join(", ");
  describe("kept", [
    [
      "Your input",
      isTyped ? count([...input].length, "character") : input.name,
      ", and its features",
    ],
    [
      "Secret key",
      `${key.isNew ? "made just now" : "kept from before"}, named`,
      create("code", key.name),
    ],
    ["The answer", predictions.length === 1 ? `with its scores: ${scores}` : `for ${examples}`],
  ]);
}

function showAnswers({ predictions, names }: Outcome): void {
  const [first] = predictions;
  const isList = predictions.length > 1;
  const which = isList ? `The first of ${count(predictions.length, "example")}: ` : "";
  write("label", first ? answer(first) : "");
  write("sureness", first ? which + sureness(first) : "");

  const rows = predictions
    .slice(0, MAX_ROWS)
    .map((one, at) => [names[at] ?? "", `${answer(one)} (${sureness(one)})`]);
  tabulate("answer-rows", isList ? rows : []);
  element("answers").hidden = !isList;
  if (predictions.length > MAX_ROWS) showNote(`only the first ${MAX_ROWS} answers are listed`);
}

function showStages({ milliseconds, bytes, steps, key }: Outcome): void {
  const total = Object.values(milliseconds).reduce((sum, part) => sum + part);
  tabulate("stage-rows", [
    ["Make features", count(steps, "step"), time(milliseconds.features)],
    [key.isNew ? "Make keys" : "Open keys", "", time(milliseconds.keygen)],
    ["Upload the evaluation key", size(bytes.evalKey), time(milliseconds.upload)],
    ["Encrypt", size(bytes.request), time(milliseconds.encrypt)],
    ["Send, compute and reply", size(bytes.reply), time(milliseconds.eval)],
    ["Decrypt", "", time(milliseconds.decrypt)],
  ]);
  element("stages").hidden = false;
  showRest(`Done in ${time(total)}.`);
}

function excerpt(glimpse: Glimpse | undefined): HTMLElement[] {
  return glimpse ? [create("code", `${hex(glimpse.head)} … ${hex(glimpse.middle)} …`)] : [];
}

export function showForgotten(): void {
  describe("kept", [["Secret key", "none; the next question makes a new one"]]);
  showRest("Your keys are forgotten.");
}

export function showNote(note: string): void {
  element("notes").append(create("li", sentence(note)));
}

export function showFailure(message: string): void {
  showRest("");
  write("error", sentence(message));
}

/** Takes the last answer away, so that it is never taken for that of the next question. */
export function clearAnswer(): void {
  for (const id of ["label", "sureness", "error"]) write(id, "");
  element("answers").hidden = element("stages").hidden = true;
}

function showRest(status: string): void {
  bar.hidden = true;
  write("status", status);
}
