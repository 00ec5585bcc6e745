// The archive of `npm pack`, in a project that knows nothing of this repository.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { build, createServer, preview } from "vite";
import { GOOD, launch, newTab, path, run, serve, WEB, write } from "./rig.js";

const root = path("project");
const inProject = { cwd: root };
const vite = { root, configFile: false, logLevel: "error" };
const anyPort = { host: "127.0.0.1", port: 0 };

let browser;
before(async () => {
  cpSync(new URL("consumer", import.meta.url), root, { recursive: true });
  write("project/package.json", '{ "private": true, "type": "module" }');
  const { stdout } = await run("npm", ["pack", "--silent", join(WEB, "package")], inProject);
  await run("npm", ["install", "--offline", "--no-audit", `./${stdout.trim()}`], inProject);
  browser = await launch();
});
after(() => browser.close());

async function assertAnswers(t, site) {
  t.after(() => site.close());
  const origin = `http://127.0.0.1:${site.httpServer.address().port}`;
  const { url } = await serve(t, `--allow-origin ${origin}`);
  const page = await newTab(t, browser);
  const failed = new Promise((resolve) => page.on("pageerror", resolve));
  await page.goto(`${origin}/#${url}`);
  assert.equal(await Promise.race([page.textContent("#label:not(:empty)"), failed]), "positive");
}

test("it runs in plain Node", async (t) => {
  const program = `
    import { Remote } from "hssm-client";
    const remote = await Remote.connect(process.argv[2]);
    console.log((await remote.predict([process.argv[3]]))[0].label);`;
  write("project/ask.js", program);
  const said = await run(process.execPath, ["ask.js", (await serve(t)).url, GOOD], inProject);
  assert.deepEqual(said, { stdout: "positive\n", stderr: "" });
});

test("its types hold under tsc --strict", async () => {
  const tsc = fileURLToPath(new URL("../node_modules/.bin/tsc", import.meta.url));
  const flags = "--strict --noEmit --target es2022 --module nodenext main.ts".split(" ");
  assert.equal((await run(tsc, flags, inProject).catch((failed) => failed)).stdout, "");
});

test("it runs in a page that Vite has built", async (t) => {
  await build(vite);
  await assertAnswers(t, await preview({ ...vite, preview: anyPort }));
});

test("it runs under Vite's development server", async (t) => {
  await assertAnswers(t, await (await createServer({ ...vite, server: anyPort })).listen());
});
