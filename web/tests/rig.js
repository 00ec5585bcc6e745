// The servers, models and browser of the tests. scripts/check-web names the programs and the page.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { createInterface } from "node:readline";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

export const { INFER, TRAIN, WEB, CHROMIUM } = process.env;
assert(INFER && TRAIN && WEB && CHROMIUM, "run the tests with scripts/check-web");

export const GOOD = "a gorgeous, witty film";
export const BAD = "a dull, lifeless mess";

/** No wait is a claim about speed, so each is long enough for a crowded machine. */
export const PATIENCE_MS = 180_000;

/** The home and the working folder of every program. */
const home = mkdtempSync(join(tmpdir(), "hssm-web-"));
const servers = new Set();
process.on("exit", () => {
  for (const server of servers) server.kill("SIGKILL");
  rmSync(home, { recursive: true, force: true, maxRetries: 5 });
});
const isolated = { cwd: home, env: { HOME: home, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH } };

export const path = (...names) => join(home, ...names);
export const read = (...names) => new Uint8Array(readFileSync(path(...names)));
export const write = (name, content) => writeFileSync(path(name), content);
export const run = promisify(execFile);

/** A string is split at its spaces, and a list holds arguments as they are. */
const split = (parts) => parts.flatMap((part) => (Array.isArray(part) ? part : part.split(" ")));

export async function infer(...parts) {
  return JSON.parse((await run(INFER, [...split(parts), "--json"], isolated)).stdout);
}

export async function train(...parts) {
  await run(TRAIN, split(parts), isolated);
}

/** The files of a model's bundle, by name. */
export function bundleFiles(model) {
  const names = readdirSync(path(model, "client"));
  return Object.fromEntries(names.map((name) => [name, read(model, "client", name)]));
}

/** Starts `infer serve` on a free port, with a store of its own. It stops when the test `t` ends. */
export async function serve(t, ...parts) {
  const own = ["serve", "--listen", "127.0.0.1:0", "--store", mkdtempSync(path("store-"))];
  const server = spawn(INFER, [...own, ...split(parts)], isolated);
  servers.add(server);
  const closed = once(server, "close");
  const stop = () => {
    server.kill("SIGKILL");
    return closed;
  };
  t.after(stop);

  const said = [];
  for await (const line of createInterface(server.stderr)) {
    if (line.startsWith("listening: ")) return { url: line.split(" ")[1], stop };
    said.push(line);
  }
  throw new Error(`the server did not start: ${said.join("\n")}`);
}

async function listen(t, answer) {
  const server = createServer((asked, response) => {
    answer(asked, response).catch(() => response.destroy());
  });
  // A connection that the server closes just as it is used again would look like a failure.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/**
 * Stands before a server, and records each call. `meddle` may change a call's answer, which has a
 * `status`, `headers` and a `body`.
 */
export async function wiretap(t, upstream) {
  const tap = { calls: [], upstream, meddle: () => {} };
  tap.count = (method, end) =>
    tap.calls.filter((call) => call.method === method && call.url.endsWith(end)).length;

  tap.url = await listen(t, async (asked, response) => {
    const { method, url, headers } = asked;
    const call = { method, url, headers, body: await buffer(asked) };
    tap.calls.push(call);
    const passed = request(tap.upstream + url, { method, headers, agent: false }).end(call.body);
    const [got] = await once(passed, "response");

    const { connection: _, "content-length": __, ...kept } = got.headers;
    const answer = { status: got.statusCode, headers: kept, body: await buffer(got) };
    tap.meddle(call, answer);
    response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  return tap;
}

/** Flips one bit of each encrypted reply. */
export function damage(call, answer) {
  if (call.url.endsWith("/evaluate")) answer.body[answer.body.length >> 1] ^= 1;
}

const TYPES = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};

/** Hosts a folder as any static server would, with no header of ours. */
export function host(t, folder) {
  return listen(t, async ({ url }, response) => {
    const name = new URL(url, "http://host").pathname.replace(/\/$/, "/index.html");
    const type = TYPES[extname(name)];
    if (!type) return void response.writeHead(404).end();
    const content = readFileSync(join(folder, name));
    response.writeHead(200, { "content-type": type }).end(content);
  });
}

export function launch() {
  const args = ["--disable-gpu", "--disable-quic", "--no-proxy-server"];
  return chromium.launch({ executablePath: CHROMIUM, args, timeout: PATIENCE_MS });
}

/** A tab of a new profile. Its `problems` are the page's own errors, and breaches of its policy. */
export async function newTab(t, browser, options) {
  const context = await browser.newContext(options);
  t.after(() => context.close());
  context.setDefaultTimeout(PATIENCE_MS);
  const page = await context.newPage();
  page.problems = [];
  page.on("pageerror", (error) => page.problems.push(error.message));
  page.on("console", (message) => {
    if (/Content.Security.Policy/.test(message.text())) page.problems.push(message.text());
  });
  return page;
}

/** Waits until the page's question has ended, and gives its label or its error. */
export async function outcome(page) {
  await page.waitForSelector("#run[aria-disabled=false]");
  await page.waitForSelector("#label:not(:empty), #error:not(:empty)");
  return (await page.textContent("#label")) || `error: ${await page.textContent("#error")}`;
}

export async function ask(page, text) {
  await page.fill("#text", text);
  await page.click("#run");
  return outcome(page);
}

/** Each score is near the plaintext model's. A deep model's bound is an estimate, so twice it is allowed. */
export function assertClose(predictions, plain) {
  assert.equal(predictions.length, plain.predictions.length);
  for (const [
    at,
    { label, value, labels, scores, errorBound, tooCloseToCall },
  ] of predictions.entries()) {
    const exact = plain.predictions[at];
    if (labels) assert.deepEqual(labels, exact.labels);
    else if (value === undefined && !tooCloseToCall) assert.equal(label, exact.label);
    assert.equal(scores.length, exact.scores.length);
    const error = Math.max(...scores.map((score, at) => Math.abs(score - exact.scores[at])));
    assert(error <= 2 * (errorBound ?? 1e-3), `${scores} for ${exact.scores}`);
  }
}
