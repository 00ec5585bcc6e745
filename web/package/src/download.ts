// Getting a server's bundle, and deciding whether to use it.

import * as wasm from "../wasm/hssm.js";
import { Bundle } from "./bundle.js";
import { HssmError } from "./error.js";
import type { Link } from "./link.js";
import type { Progress } from "./measures.js";
import type { Store } from "./store.js";
import { TooLong } from "./transport.js";
import { type Bytes, call } from "./wasm.js";

export interface Download {
  link: Link;
  info: wasm.Info;
  store: Store;
  pin: string | undefined;
  warn: (warning: string) => void;
  signal: AbortSignal | undefined;
  onProgress: ((progress: Progress) => void) | undefined;
}

/**
 * The bundle of the link's model. The store keeps one bundle for each model's address, and nothing of
 * one that fails a check. A store that fails only costs another download.
 */
export async function downloadBundle(download: Download): Promise<Bundle> {
  const { link, info, store, pin } = download;
  const place = (name: string) => `bundle ${link.root} ${name}`;
  const stored = (name: string) => store.get(place(name)).catch(() => undefined);

  const files = new wasm.Files();
  const fetched = new Map<string, Bytes>();
  for (const name of wasm.Files.names()) {
    const hash = info.file(name);
    if (hash === undefined) continue;
    let content = await stored(name);
    if (!content || wasm.fingerprint(content) !== hash) {
      content = await fetchFile(download, name, hash, files.limit(name));
      fetched.set(name, content);
    }
    call(() => files.add(name, content));
  }
  const bundle = Bundle.parse(files, pin);

  const before = new TextDecoder().decode(await stored("hash"));
  if (before !== bundle.hash) {
    fetched.set("hash", new TextEncoder().encode(bundle.hash));
    if (before && pin === undefined) {
      const change = `from ${before} to ${bundle.hash}`;
      download.warn(`the bundle of ${link.root} has changed, ${change}; a pin refuses a change`);
    }
  }
  await Promise.allSettled([...fetched].map(([name, bytes]) => store.set(place(name), bytes)));
  return bundle;
}

async function fetchFile(download: Download, name: string, hash: string, limit: number) {
  const { link, signal, onProgress } = download;
  const onReceived = (done: number, total?: number) =>
    onProgress?.({ stage: "bundle", done, total });

  const content = await link
    .call(`model/files/${name}`, { method: "GET", limit, signal, onReceived })
    .catch((error: unknown) => {
      if (!(error instanceof TooLong)) throw error;
      throw new HssmError("untrusted", `the server's ${name} is over the limit of ${limit} bytes`);
    });
  if (wasm.fingerprint(content) !== hash) {
    throw new HssmError(
      "protocol",
      `the server's ${name} does not have the hash that it announced`,
    );
  }
  return content;
}
