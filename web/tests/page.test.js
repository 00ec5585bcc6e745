// The page, in Chromium.

import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { recording, SHAKING, table, trainMotions } from "./motions.js";
import {
  ask,
  BAD,
  damage,
  GOOD,
  host,
  infer,
  launch,
  newTab,
  outcome,
  path,
  run,
  serve,
  WEB,
  wiretap,
} from "./rig.js";

let browser;
before(async () => {
  browser = await launch();
});
after(() => browser.close());

const servePage = (t, ...flags) => serve(t, ["--web", WEB], ...flags);

async function visit(t, url, options) {
  const page = await newTab(t, browser, options);
  await page.goto(url);
  return page;
}

/** The secret keys in the page's IndexedDB. */
async function secretKeys(page) {
  const keys = await page.evaluate(async () => {
    const result = (request) =>
      new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
    const database = await result(indexedDB.open("hssm"));
    const table = () => database.transaction("bytes").objectStore("bytes");
    const names = (await result(table().getAllKeys())).filter((name) => name.endsWith(" secret"));
    return Promise.all(names.map(async (name) => [...(await result(table().get(name)))]));
  });
  return keys.map((key) => Buffer.from(key));
}

test("the deep model answers, no request tells a secret, and a reload keeps the key", async (t) => {
  const tap = await wiretap(t, (await servePage(t, "--model builtin:sentiment")).url);
  const page = await newTab(t, browser);
  const asked = [];
  page.context().on("request", (request) => asked.push(request.url()));
  await page.addInitScript(() => {
    // So the work can only be the worker's.
    globalThis.WebAssembly = undefined;
    globalThis.shown = new Set();
    const watch = () => {
      const bar = document.getElementById("progress");
      if (bar?.hidden === false) shown.add(document.getElementById("status").textContent);
    };
    new MutationObserver(watch).observe(document, { subtree: true, childList: true });
  });
  await page.goto(tap.url);

  const texts = ["a wonderful, moving and beautifully acted story", BAD];
  const plain = await infer(
    "--model builtin:sentiment --backend plain",
    texts.map((text) => `--text=${text}`),
  );
  assert.deepEqual(
    plain.predictions.map(({ label }) => label),
    ["positive", "negative"],
  );
  assert.equal(await ask(page, texts[0]), "positive");
  const shown = await page.evaluate(() => [...shown].join("\n"));
  assert.match(shown, /your keys.*Uploading the evaluation key of \d+.*server is computing/s);

  // The bytes on show are those that were sent.
  const { body } = tap.calls.find(({ url }) => url.endsWith("/evaluate"));
  const seen = (await page.textContent("#seen")).replaceAll(" ", "");
  assert(seen.includes(body.toString("hex", body.length >> 1, (body.length >> 1) + 32)));
  assert.match(await page.textContent("#stage-rows"), /Encrypt[\d.]+ [kM]B[\d.]+ m?s/);
  assert.match(await page.textContent("#trust"), /server could change the page/);

  const [secretKey] = await secretKeys(page);
  await page.reload();
  assert.equal(await ask(page, texts[1]), "negative");
  assert.deepEqual(await secretKeys(page), [secretKey]);
  assert.deepEqual([tap.count("POST", "/keys"), tap.count("GET", "/table.safetensors")], [1, 1]);

  const words = ["wonderful", "lifeless"];
  const secrets = [
    ...words.flatMap((word) => [Buffer.from(word), Buffer.from(word, "utf16le")]),
    secretKey.subarray(secretKey.length >> 1, (secretKey.length >> 1) + 48),
  ];
  for (const { method, url, headers, body } of tap.calls) {
    const all = Buffer.concat([Buffer.from(url + JSON.stringify(headers)), body]);
    assert(!secrets.some((secret) => all.includes(secret)), `${method} ${url}`);
    assert.match(`${method} ${url}`, /^GET [\w/.-]+$|^POST \/v1\/keys(\/\w{32}\/evaluate)?$/);
  }
  assert(asked.length > 0 && asked.every((url) => url.startsWith(`${tap.url}/`)), `${asked}`);
  assert.deepEqual(page.problems, []);
});

test("it works by keyboard, and forgets its keys when asked", async (t) => {
  const page = await visit(t, (await servePage(t)).url);
  const { keyboard } = page;
  await keyboard.press("Tab");
  await keyboard.type(GOOD);
  await keyboard.press("Tab");
  await keyboard.press("Enter");
  assert.equal(await outcome(page), "positive");
  const [first] = await secretKeys(page);

  // Past the button for files, and the options.
  for (const key of ["Tab", "Tab", "Tab", "Enter"]) await keyboard.press(key);
  await page.getByText("Your keys are forgotten").waitFor();
  assert.deepEqual(await secretKeys(page), []);

  await page.fill("#text", BAD);
  await keyboard.press("Control+Enter");
  assert.equal(await outcome(page), "negative");
  assert.notDeepEqual(await secretKeys(page), [first]);
});

test("a damaged reply, a stopped server and a missing token each get a clear message", async (t) => {
  const server = await servePage(t, "--token secret");
  const tap = await wiretap(t, server.url);
  const page = await visit(t, tap.url);
  assert.match(await outcome(page), /^error: .*token is missing or wrong/);
  await page.fill("#token", "secret");
  assert.match(await ask(page, " "), /^error: Type something first/);
  assert.equal(await ask(page, GOOD), "positive");
  const keys = await secretKeys(page);

  tap.meddle = damage;
  assert.match(await ask(page, GOOD), /^error: This reply is damaged/);
  assert.match(await page.textContent("#notes"), /its key is forgotten/);
  tap.meddle = () => {};
  assert.equal(await ask(page, BAD), "negative");
  assert.notDeepEqual(await secretKeys(page), keys);

  const direct = await visit(t, server.url);
  await direct.fill("#token", "secret");
  assert.equal(await ask(direct, GOOD), "positive");
  await server.stop();
  assert.match(await ask(direct, GOOD), /^error: Cannot reach .*check that the server is running/);
  assert.deepEqual([...page.problems, ...direct.problems], []);
});

test("a sensor's file is dropped, on a phone in the dark, and its label stays text", async (t) => {
  await trainMotions("motions", "--segment 16");
  const { url } = await servePage(t, "--model builtin:sentiment --model motions");
  const page = await visit(t, url, { viewport: { width: 320, height: 640 }, colorScheme: "dark" });
  await page.selectOption("#model", "motions");
  await page.getByText("Your samples, one a line: x,y,z").waitFor();

  const content = table([...recording(true, 50), ...recording(false, 51)], "zyx");
  const dataTransfer = await page.evaluateHandle((content) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([content], "<b>wrist.csv"));
    return transfer;
  }, content);
  await page.dispatchEvent("#text", "drop", { dataTransfer });
  assert.equal(await outcome(page), SHAKING);
  assert.match(await page.textContent("#answer-rows tr:nth-child(2)"), /^line 18rest/);
  assert.match(await page.textContent("#kept"), /<b>wrist.csv/);
  assert.equal(await page.locator("main img, main b").count(), 0);

  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
  const red = (color) => Number(color.match(/\d+/)[0]);
  const style = await page.evaluate(() => {
    const { color, backgroundColor } = getComputedStyle(document.body);
    return { color, backgroundColor };
  });
  assert(red(style.backgroundColor) < 64 && red(style.color) > 192);

  assert.equal(await ask(page, table(recording(false, 52))), "rest");
  const broken = { name: "a.csv", mimeType: "text/csv", buffer: Buffer.from("x,y\n1,2\n") };
  await page.setInputFiles("#file", broken);
  assert.match(await outcome(page), /^error: a.csv: /);
  assert.deepEqual(page.problems, []);
});

test("the page's policy stops a script of its own from reaching another origin", async (t) => {
  const { url } = await servePage(t);
  const other = await wiretap(t, url);
  const page = await visit(t, url);
  await page.getByText("Ready.").waitFor();
  const leak = (url) =>
    fetch(url, { mode: "no-cors" }).then(
      () => "sent",
      () => "stopped",
    );
  for (const scope of [page, ...page.workers()]) {
    assert.equal(await scope.evaluate(leak, other.url), "stopped");
  }
  assert.deepEqual([page.workers().length, other.calls], [1, []]);
});

test("a page on a trusted origin needs the server's leave, and keeps to its pin", async (t) => {
  mkdirSync(path("site"));
  const origin = await host(t, path("site"));
  const tap = await wiretap(t, (await serve(t)).url);
  const { bundle_hash: pin } = await infer("plan");

  // The module is built already, so only the page is built again.
  const here = (name) => fileURLToPath(new URL(name, import.meta.url));
  const env = { ...process.env, HSSM_WEB_SERVER: tap.url, HSSM_WEB_PIN: pin };
  const build = ["build", here("../page"), "--outDir", path("site")];
  await run(here("../node_modules/.bin/vite"), build, { env });

  const page = await visit(t, `${origin}/?server=${origin}`);
  assert.match(await outcome(page), new RegExp(`^error: Cannot reach .*--allow-origin ${origin}`));

  tap.upstream = (await serve(t, `--model builtin:sentiment --allow-origin ${origin}`)).url;
  assert.match(await ask(page, GOOD), new RegExp(`^error: The bundle has the hash .* ${pin}`));

  tap.upstream = (await serve(t, `--allow-origin ${origin}`)).url;
  assert.equal(await ask(page, GOOD), "positive");
  assert.match(await page.textContent("#trust"), /bundle is pinned/);
  assert.deepEqual(page.problems, []);
});

test("the module and all scripts are under 1.5 MB, compressed", (t) => {
  const names = readdirSync(join(WEB, "assets")).filter((name) => name.endsWith(".gz"));
  const bytes = Buffer.concat(names.map((name) => readFileSync(join(WEB, "assets", name)))).length;
  t.diagnostic(`${bytes} bytes`);
  assert(names.some((name) => name.endsWith(".wasm.gz")) && bytes <= 1.5e6, `${bytes} bytes`);
});
