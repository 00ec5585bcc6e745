// The package in Node, against the command and the plaintext models.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { before, test } from "node:test";
import { Bundle, Client, init, MemoryStore, Producer, Remote } from "hssm-client";
import { recording, SHAKING, table, trainMotions } from "./motions.js";
import {
  assertClose,
  BAD,
  bundleFiles,
  damage,
  GOOD,
  infer,
  path,
  read,
  serve,
  wiretap,
  write,
} from "./rig.js";

const TEXTS = [GOOD, BAD, "", "Ça déçoit 🎬"];
const flags = (texts) => texts.map((text) => `--text=${text}`);
const failure = (code, message) => ({ name: "HssmError", code, message });

/** With a store of its own, and the `warnings` that it has given. */
async function connect(url, options) {
  const warnings = [];
  const own = { store: new MemoryStore(), onWarning: (warning) => warnings.push(warning) };
  return Object.assign(await Remote.connect(url, { ...own, ...options }), { warnings });
}

before(async () => {
  cpSync(new URL("../../crates/exchange/model", import.meta.url), path("light"), {
    recursive: true,
  });
  await trainMotions("motions", "--per-token");
});

test("each schedule's bytes are those of the command, both ways", async () => {
  const bundle = await Bundle.fromFiles(bundleFiles("light"));
  assert.equal(bundle.hash, (await infer("plan --model light")).bundle_hash);
  const plain = await infer("--backend plain", flags(TEXTS));

  const client = Client.generate(bundle);
  write("secret.key", client.secretKey());
  write("eval.key", client.evalKey());
  for (const key of [client, new Producer(bundle, client.publicKey())]) {
    write("request", key.encrypt(TEXTS));
    await infer("eval --key eval.key --input request --out reply");
    assertClose(client.decrypt(read("reply")), plain);
    assertClose((await infer("decrypt --key secret.key --input reply")).predictions, plain);
  }

  await infer("keygen --out keys --schedule folded");
  const theirs = Client.fromSecretKey(bundle, read("keys/secret.key"));
  assert.deepEqual(theirs.secretKey(), read("keys/secret.key"));
  assert.notEqual(theirs.schedule, client.schedule);
  write("request", theirs.encrypt(TEXTS));
  await infer("eval --key keys/eval.key --input request --out reply");
  assertClose(theirs.decrypt(read("reply")), plain);
  assert.throws(() => client.decrypt(read("reply")), { name: "HssmError" });
});

test("no argument is ignored", async (t) => {
  const bundle = await Bundle.fromFiles(bundleFiles("light"));
  const client = Client.generate(bundle);
  const { url } = await serve(t, "--model light");
  const remote = await connect(url);
  for (const [call, message] of [
    [() => Bundle.fromFiles(bundleFiles("light"), { hash: "" }), /no option hash/],
    [() => Client.generate(bundle, "stream"), /in an object/],
    [() => client.encrypt([GOOD], { padding: 8 }), /no option padding/],
    [() => new Producer(bundle, client.publicKey()).encrypt([GOOD], { pad: 8 }), /no options/],
    [() => connect(url, { pinned: bundle.hash }), /no option pinned/],
    [() => remote.predict([GOOD], { token: "" }), /no option token/],
    [() => remote.evaluate(client.evalKey(), client.encrypt([GOOD]), { pad: 8 }), /no option pad/],
    [() => remote.openStream(client.evalKey(), { id: "" }), /no option id/],
    [() => init(new Uint8Array()), /call init first/],
  ]) {
    await assert.rejects(async () => call(), failure("invalid", message));
  }
});

test("entropy comes from the platform, and there is no key without it", async (t) => {
  const bundle = await Bundle.fromFiles(bundleFiles("light"));
  const [one, other] = [Client.generate(bundle), Client.generate(bundle)];
  const middle = (bytes) => bytes.subarray(bytes.length >> 1, (bytes.length >> 1) + 128);
  assert.notDeepEqual(middle(one.secretKey()), middle(other.secretKey()));
  assert.notDeepEqual(middle(one.encrypt([GOOD])), middle(one.encrypt([GOOD])));

  t.mock.method(Object.getPrototypeOf(crypto), "getRandomValues", () => assert.fail("none"));
  assert.throws(() => Client.generate(bundle), { name: "HssmError" });
  assert.throws(() => one.encrypt([GOOD]), { name: "HssmError" });
});

test("the platform expands a batch's masks if it can, and is checked", async (t) => {
  const remote = await connect((await serve(t, "--model light")).url);
  const texts = Array.from({ length: 100 }, (_, at) => TEXTS[at % TEXTS.length]);
  const plain = await infer("--backend plain", flags(texts));
  const aes = t.mock.method(Object.getPrototypeOf(crypto.subtle), "encrypt");
  assertClose(await remote.predict(texts), plain);
  assert(aes.mock.callCount() > 1);

  aes.mock.mockImplementation(async (_counter, _key, zeros) => zeros.buffer);
  await assert.rejects(remote.predict(texts), { name: "HssmError", message: /key stream/ });

  t.mock.getter(Object.getPrototypeOf(crypto), "subtle", () => undefined);
  assertClose(await remote.predict(texts), plain);
});

test("a deep model gives the plaintext scores, and padding hides a text's length", async (t) => {
  const remote = await connect((await serve(t, "--model builtin:sentiment")).url, { pad: 8 });
  const plain = (text) => infer("--model builtin:sentiment --backend plain", flags([text]));
  const first = await remote.measure([BAD]);
  assertClose(first.predictions, await plain(BAD));
  assert.equal(first.bytes.evalKey, remote.evalKeyBytes);

  const second = await remote.measure([`${GOOD} `.repeat(20)]);
  assert.deepEqual([second.steps, second.bytes], [8, { ...first.bytes, evalKey: 0 }]);
  assert.deepEqual(remote.warnings, ["1 of the examples are cut to their last 8 steps"]);
});

test("a file's channels are found by name, and each task has its answer", async (t) => {
  await trainMotions("swing", "--task regress", (isShaking, take) => 3 * isShaking + take / 100);
  await trainMotions("tags", "--task multi-label", (isShaking) => (isShaking ? "up|out" : "in"));
  const server = await serve(t, "--model motions --model swing --model tags");
  const first = await connect(server.url);
  assert.deepEqual(await first.modelNames(), ["motions", "swing", "tags"]);

  write("shake.csv", table(recording(true, 50), "zxy"));
  const answers = {};
  for (const name of await first.modelNames()) {
    const remote = await first.model(name);
    const { examples } = remote.bundle.read("shake.csv", read("shake.csv"));
    const predictions = await remote.predict(examples);
    assertClose(predictions, await infer(`--model ${name} --backend plain --input shake.csv`));
    answers[name] = predictions[0];
  }
  assert.equal(answers.motions.label, SHAKING);
  assert(answers.swing.value > 2);
  assert.deepEqual(answers.tags.labels, ["out", "up"]);
});

test("a producer feeds a stream, whose secrets are in no route", async (t) => {
  const tap = await wiretap(t, (await serve(t, "--model motions")).url);
  const remote = await connect(tap.url);
  const client = Client.generate(remote.bundle, { schedule: "stream" });
  const evalKey = client.evalKey();
  const stream = await remote.openStream(evalKey);
  assert.equal((await remote.openStream(evalKey, { owner: stream.owner })).id, stream.id);

  const samples = recording(true, 50);
  const steps = new Producer(remote.bundle, client.publicKey()).encryptSteps(samples.slice(0, 10));
  const fed = remote.stream(stream.id);
  assert.equal(await fed.append(steps), 10);
  assert.equal(await fed.push(10, steps[9]), false);
  await assert.rejects(fed.push(12, steps[0]), { refusal: { status: 409, code: "out_of_order" } });
  assert.equal(await stream.append(client.encryptSteps(samples.slice(10))), samples.length);

  write("steps.csv", table(samples));
  const plain = await infer("--model motions --backend plain --input steps.csv");
  assertClose(client.decrypt(await stream.readOut()), plain);

  await assert.rejects(fed.delete(), { refusal: { status: 403, code: "forbidden" } });
  await stream.delete();
  await assert.rejects(stream.steps(), { refusal: { status: 404, code: "unknown_stream" } });
  assert(tap.calls.every(({ url }) => !url.includes(stream.id) && !url.includes(stream.owner)));
});

test("a large input is split, and all of it is sent before a reply is opened", async (t) => {
  const tap = await wiretap(t, (await serve(t, "--max-body 1")).url);
  const remote = await connect(tap.url);
  const texts = Array.from({ length: 1200 }, (_, at) => (at % 3 ? GOOD : BAD));
  const labels = (await remote.predict(texts)).map(({ label }) => label);
  assert.deepEqual(
    labels,
    texts.map((text) => (text === GOOD ? "positive" : "negative")),
  );
  const requests = tap.count("POST", "/evaluate");
  assert(requests > 1);

  tap.meddle = damage;
  await assert.rejects(remote.predict(texts), failure("damaged", /reply is damaged/));
  assert.equal(tap.count("POST", "/evaluate"), 2 * requests);
});

test("a key is shared, sent again to a server that lost it, and replaced after a bad reply", async (t) => {
  const tap = await wiretap(t, (await serve(t)).url);
  const store = new MemoryStore();
  const [one, other] = [await connect(tap.url, { store }), await connect(tap.url, { store })];
  assert.equal(tap.count("GET", "/table.safetensors"), 1);
  const [first, second] = await Promise.all([one.measure([GOOD]), other.measure([GOOD])]);
  assert.equal(first.key.name, second.key.name);

  tap.upstream = (await serve(t)).url;
  const again = await one.measure([GOOD]);
  assert(again.key.name === first.key.name && again.bytes.evalKey > 0);

  // A whole reply, but to another request.
  let old;
  await one.measure([GOOD, BAD], { onExchange: ({ reply }) => (old = reply) });
  tap.meddle = (_, answer) => Object.assign(answer, { body: old });
  await assert.rejects(one.predict([GOOD, BAD, GOOD]), failure("protocol", /another request/));
  assert.match(one.warnings[0], /its key is forgotten/);

  tap.meddle = () => {};
  assert.notEqual((await other.measure([GOOD])).key.name, first.key.name);
});

test("a bundle must match its pin and its hashes, and a change is told", async (t) => {
  const tap = await wiretap(t, (await serve(t)).url);
  const store = new MemoryStore();
  await assert.rejects(connect(tap.url, { store, pin: "0".repeat(64) }), { code: "untrusted" });
  await assert.rejects(connect(tap.url, { store, pin: "" }), failure("invalid", /64 hex/));
  assert.deepEqual(await store.names(), []);
  const { bundle } = await connect(tap.url, { store });
  await connect(tap.url, { pin: bundle.hash });

  tap.calls.length = 0;
  assert.equal((await (await connect(tap.url, { bundle })).predict([BAD]))[0].label, "negative");
  assert(tap.calls.every(({ url }) => !url.includes("/files/")));

  tap.upstream = (await serve(t, "--model motions")).url;
  assert.match((await connect(tap.url, { store })).warnings[0], /has changed, from \w{64} to/);
  await assert.rejects(connect(tap.url, { bundle }), { code: "untrusted" });

  const replace = (body) => (call, answer) =>
    call.url.endsWith("/encoder.json") && Object.assign(answer, { body });
  tap.meddle = replace("{}");
  await assert.rejects(
    connect(tap.url),
    failure("protocol", /encoder.json does not have the hash/),
  );
  tap.meddle = replace(Buffer.alloc(17 << 20));
  await assert.rejects(connect(tap.url), failure("untrusted", /encoder.json is over the limit/));
});

test("a busy server is waited for, and one that misbehaves is refused", async (t) => {
  const server = await serve(t, "--token secret");
  const tap = await wiretap(t, server.url);
  await assert.rejects(connect(tap.url), failure("refused", /token is missing or wrong/));
  const remote = await connect(tap.url, { token: "secret" });
  await remote.predict([GOOD]);
  const answering = (changes) => {
    tap.meddle = (_, answer) => Object.assign(answer, changes());
    return remote.predict([GOOD]);
  };

  let refusals = 3;
  await answering(() => (refusals-- > 0 ? { status: 503 } : {}));
  assert.equal(refusals, -1);
  const long = () => ({ body: Buffer.alloc(8 << 20) });
  await assert.rejects(answering(long), failure("protocol", /longer than/));
  const moved = () => ({ status: 307, headers: { location: `${tap.url}/elsewhere` } });
  await assert.rejects(answering(moved), failure("protocol", /redirects/));
  assert.equal(tap.count("POST", "/elsewhere"), 0);

  await assert.rejects(remote.predict([GOOD], { signal: AbortSignal.abort() }), {
    name: "AbortError",
  });
  await server.stop();
  await assert.rejects(remote.predict([GOOD]), failure("unreachable", /server is running/));
});

test("bad input is named, and nothing of it is sent", async (t) => {
  const tap = await wiretap(t, (await serve(t, "--model motions")).url);
  const remote = await connect(tap.url);
  const client = Client.generate(remote.bundle);
  const file = (name, text) => remote.bundle.read(name, new TextEncoder().encode(text));
  const good = [recording(true, 1)];
  tap.calls.length = 0;

  const cases = [
    [() => remote.predict("a text"), /come in a list/],
    [() => remote.predict(["a text"]), /text/],
    [() => remote.predict([[[1, 2]]]), /sample 1 is not a list of 3 finite/],
    [() => remote.predict([...good, [[1, null, 3]]]), /example 2: sample 1/],
    [() => remote.predict([[[1, 1e39, 3]]]), /finite/],
    [() => remote.predict(good, { pad: -1 }), /pad must be a whole number/],
    [() => remote.evaluate(client.secretKey(), client.encrypt(good)), /no evaluation key/],
    [() => remote.evaluate(client.evalKey(), client.secretKey()), /no request/],
    [() => remote.stream("0".repeat(32)).push(1, client.secretKey()), /no request/],
    [() => remote.model("../x"), /can't name a model/],
    [() => client.encryptSteps(good[0]), /schedule: "stream"/],
    [() => client.decrypt("bytes"), /Uint8Array/],
    [() => Client.generate(remote.bundle, { schedule: "fast" }), /fast/],
    [() => file("a.parquet", "PAR1\x15"), /save this as CSV/],
    [() => file("a.csv", "x,y\n1,2\n"), /^a.csv: /],
    [() => connect(tap.url.replace("//", "//me:secret@")), /no password/],
  ];
  for (const [attempt, message] of cases) {
    await assert.rejects(async () => attempt(), failure("invalid", message));
  }
  assert.deepEqual(tap.calls, []);
  assert.equal((await remote.predict(good))[0].label, SHAKING);
});
