// The figures and the picture of docs/results.md: `scripts/check-web --measure`.

import { join } from "node:path";
import { ask, BAD, infer, launch, newTab, outcome, path, serve, WEB, write } from "./rig.js";

const TEXT = "a wonderful, moving and beautifully acted story";
const VISITS = 5;
const CLICKS = 15;
const BATCH = 1000;

const cleanups = [];
const scope = { after: (cleanup) => cleanups.unshift(cleanup) };
const browser = await launch();

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const spread = (values) => {
  const [least, middle, most] = [Math.min(...values), median(values), Math.max(...values)];
  return `${middle.toFixed(1)} ms (${least.toFixed(1)} to ${most.toFixed(1)})`;
};

/** A new profile, whose page notes when it was clicked and answered, and what the worker measured. */
async function visit(url, options) {
  const page = await newTab(scope, browser, options);
  await page.addInitScript(() => {
    const noted = {};
    globalThis.noted = noted;
    addEventListener("submit", () => Object.assign(noted, { clicked: performance.now() }), true);
    globalThis.Worker = class extends Worker {
      constructor(...parts) {
        super(...parts);
        this.addEventListener("message", ({ data }) => {
          if (!data.outcome) return;
          noted.milliseconds = data.outcome.milliseconds;
          // The page's own listener, which writes the label, runs before that.
          setTimeout(() => Object.assign(noted, { answered: performance.now() }));
        });
      }
    };
  });
  await page.goto(url);
  return page;
}

const noted = (page) => page.evaluate(() => globalThis.noted);

/** Takes turns between the page and the command, which gets the same `input`. */
async function compare(name, url, page, askPage, input) {
  const runs = { chromium: [], "one thread": [], "all threads": [] };
  const clicks = [];
  for (let turn = 0; turn < CLICKS; turn++) {
    await askPage();
    const { milliseconds, clicked, answered } = await noted(page);
    runs.chromium.push(milliseconds);
    clicks.push(answered - clicked);
    runs["one thread"].push((await infer(`--server ${url} --threads 1`, input)).milliseconds);
    runs["all threads"].push((await infer(`--server ${url}`, input)).milliseconds);
  }

  console.log(name);
  const both = (times) => times.map(({ encrypt, decrypt }) => encrypt + decrypt);
  for (const [client, times] of Object.entries(runs)) {
    const stages = ["encrypt", "decrypt", "eval"].map(
      (stage) => `${stage} ${spread(times.map((time) => time[stage]))}`,
    );
    const ratio = median(both(runs.chromium)) / median(both(times));
    console.log(`  ${client}: ${stages.join(", ")}; Chromium takes ${ratio.toFixed(2)} times this`);
  }
  return clicks;
}

// Each first visit has a server that has just started, too.
const visits = [];
for (let turn = 0; turn < VISITS; turn++) {
  const server = await serve(scope, ["--web", WEB], "--model builtin:sentiment");
  const page = await visit(server.url);
  await ask(page, TEXT);
  const { answered, milliseconds } = await noted(page);
  visits.push(answered);
  console.log(
    Object.entries(milliseconds)
      .map(([stage, time]) => `${stage} ${time.toFixed()}`)
      .join(", "),
  );
  await Promise.all([page.context().close(), server.stop()]);
}
console.log(`first visit, from navigation to the label: ${spread(visits)}`);

const deep = await serve(scope, ["--web", WEB], "--model builtin:sentiment");
const page = await visit(deep.url, { viewport: { width: 1100, height: 700 } });
await ask(page, TEXT);
const clicks = await compare("builtin:sentiment", deep.url, page, () => ask(page, TEXT), [
  "--text",
  TEXT,
]);
console.log(`  from a click to the label: ${spread(clicks)}`);
await page.screenshot({ path: join(WEB, "..", "browser.png"), fullPage: true });

const light = await serve(scope, ["--web", WEB]);
write("batch.txt", `${TEXT}\n${BAD}\n`.repeat(BATCH / 2));
const other = await visit(light.url);
const drop = () => other.setInputFiles("#file", path("batch.txt")).then(() => outcome(other));
await compare(`the light model, ${BATCH} texts`, light.url, other, drop, "--input batch.txt");

console.log(`Chromium ${browser.version()}; the picture is ${join(WEB, "..", "browser.png")}`);
for (const cleanup of cleanups) await cleanup();
await browser.close();
