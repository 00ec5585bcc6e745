// Loading the WebAssembly module, and calling it.

import instantiate, { Failure } from "../wasm/hssm.js";
import { type ErrorCode, HssmError } from "./error.js";

/** A key, a request or a reply: the bytes that the `infer` command reads and writes. */
export type Bytes = Uint8Array<ArrayBuffer>;

type Source = string | URL | Response | BufferSource | WebAssembly.Module;

let loading: Promise<void> | undefined;
/** The `source` that `loading` began with, an address as its text. */
let chosen: Source | undefined;

/**
 * Loads the WebAssembly module, once. `Remote.connect` and `Bundle.fromFiles` do that themselves, so
 * call it only to load early, or from a `source` of your own, which must come before those. If a
 * bundler loses the module, pass its address here; it is exported as `hssm-client/hssm.wasm`.
 */
export function init(source?: Source): Promise<void> {
  const asked = source instanceof URL ? source.href : source;
  if (loading === undefined) {
    chosen = asked;
  } else if (asked !== undefined && asked !== chosen) {
    const message = "the WebAssembly module is loaded from another source; call init first";
    return Promise.reject(new HssmError("invalid", message));
  }

  loading ??= load(source).catch((cause: unknown) => {
    loading = undefined;
    const message = `the WebAssembly module, which needs SIMD, did not load: ${cause}`;
    throw new HssmError("wasm", message, { cause });
  });
  return loading;
}

async function load(source: Source = new URL("../wasm/hssm_bg.wasm", import.meta.url)) {
  const isFile = source instanceof URL && source.protocol === "file:";
  await instantiate({ module_or_path: isFile ? await readFile(source) : source });
}

/** Node's `fetch` reads no files. An import of its `fs` would trouble bundlers for the browser. */
function readFile(url: URL): Promise<Bytes> {
  type Files = { readFile(url: URL): Promise<Bytes> };
  const node = globalThis as unknown as { process: { getBuiltinModule(name: string): Files } };
  return node.process.getBuiltinModule("node:fs/promises").readFile(url);
}

/** Runs calls to the module, and throws what fails there as an `HssmError`. */
export function call<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    if (cause instanceof Failure) {
      throw using(cause, ({ code, message }) => new HssmError(code as ErrorCode, message));
    }
    if (cause instanceof WebAssembly.RuntimeError) {
      const message =
        "the WebAssembly module stopped: the input is too large for its memory, or the bundle is malformed";
      throw new HssmError("wasm", message, { cause });
    }
    throw cause;
  }
}

/** Gives a value's memory back after `work`, which the garbage collector would do too late. */
export function using<V extends { free(): void }, T>(value: V, work: (value: V) => T): T {
  try {
    return work(value);
  } finally {
    release(value);
  }
}

/** A call that stopped half-way still holds its arguments, and its error is the one to report. */
export function release(value: { free(): void }): void {
  try {
    value.free();
  } catch {}
}

/** The module would take a string or an `ArrayBuffer` for other bytes, with no word. */
export function checked(bytes: Uint8Array): Uint8Array {
  if (ArrayBuffer.isView(bytes) && bytes.BYTES_PER_ELEMENT === 1) return bytes;
  throw new HssmError("invalid", "keys, requests, replies and files are given as a Uint8Array");
}
