// All that takes time, away from the page's thread. The secret key never leaves here but for the store.

import {
  type Bundle,
  type Dataset,
  defaultStore,
  type Exchange,
  forgetKeys,
  HssmError,
  MemoryStore,
  type Progress,
  Remote,
  type Store,
} from "hssm-client";
import type { Glimpse, News, Order, Target } from "./messages.js";

const GLIMPSE_BYTES = 32;
/** The package refuses a larger file too, but only once it is in memory. */
const MAX_FILE_MIB = 64;

const tell = (news: News) => self.postMessage(news);
const note = (note: string) => tell({ kind: "note", note });
const onProgress = (progress: Progress) => tell({ kind: "progress", progress });

const opened = openStore();
let connected: { target: string; remote: Remote } | undefined;
let queue = Promise.resolve();

self.onmessage = ({ data }: MessageEvent<Order>) => {
  queue = queue.then(() => obey(data)).then(() => tell({ kind: "done" }), report);
};

async function obey(order: Order): Promise<void> {
  if (order.kind === "forget") {
    await forgetKeys(await opened);
    await connected?.remote.forgetKeys();
    return tell({ kind: "forgotten" });
  }
  const remote = await connect(order.target);
  if (order.kind === "run") await run(remote, order.input, order.pad);
}

async function connect(target: Target): Promise<Remote> {
  if (connected?.target === JSON.stringify(target)) return connected.remote;
  const { server, pin, token, model } = target;
  const options = { pin, token, store: await opened, onWarning: note, onProgress };
  const address = model === undefined ? server : `${server}/v1/models/${encodeURIComponent(model)}`;
  const remote = await Remote.connect(address, options);

  // A server of the first release lists no models.
  const isFixed = pin !== undefined || server.includes("/v1/models/");
  const names = isFixed ? [] : await remote.modelNames().catch(() => []);
  const { hash, channels, channelNames } = remote.bundle;
  const { evalKeyBytes } = remote;
  tell({ kind: "model", model: { names, hash, channels, channelNames, evalKeyBytes } });
  connected = { target: JSON.stringify(target), remote };
  return remote;
}

async function run(remote: Remote, input: string | File, pad: number | undefined): Promise<void> {
  const { examples, names, notes } = await read(remote.bundle, input);
  notes.forEach(note);

  let [request, reply]: (Glimpse | undefined)[] = [];
  const onExchange = (exchange: Exchange) => {
    request ??= glimpse(exchange.request);
    reply ??= glimpse(exchange.reply);
  };
  const measured = await remote.measure(examples, { pad, onProgress, onExchange });
  tell({ kind: "outcome", outcome: { ...measured, names, request, reply } });
}

async function read(bundle: Bundle, input: string | File): Promise<Dataset> {
  if (typeof input !== "string") {
    if (input.size > MAX_FILE_MIB << 20) {
      throw new Error(`${input.name} is over the limit of ${MAX_FILE_MIB} MiB; split it`);
    }
    return bundle.read(input.name, new Uint8Array(await input.arrayBuffer()));
  }
  if (bundle.channels === null) return { examples: [input], names: ["your text"], notes: [] };
  return bundle.read("your samples", new TextEncoder().encode(input));
}

function glimpse(bytes: Uint8Array): Glimpse {
  const from = (start: number) => bytes.slice(start, start + GLIMPSE_BYTES);
  return { head: from(0), middle: from(bytes.length >> 1) };
}

/** A browser may be set to give sites no storage. */
async function openStore(): Promise<Store> {
  try {
    await defaultStore().names();
    return defaultStore();
  } catch {
    note("this browser gives the page no storage, so the keys last only until it is closed");
    return new MemoryStore();
  }
}

function report(error: unknown): void {
  const needsToken = error instanceof HssmError && error.refusal?.status === 401;
  const message = error instanceof Error ? error.message || error.name : String(error);
  tell({ kind: "failed", message, needsToken });
}
