// The AES of a light model's request. The platform has instructions for it, and the module has none.

import type * as wasm from "../wasm/hssm.js";
import { type Bytes, call } from "./wasm.js";

const SEED_BYTES = 32;
const COUNTER = { name: "AES-CTR", counter: new Uint8Array(16), length: 32 };

/**
 * @internal Gives a round the key stream of each of its masks. Seeds and streams are public. A page
 * on plain HTTP has no `crypto.subtle`, and the module then makes them itself.
 */
export async function expandMasks(round: wasm.Round): Promise<void> {
  const { subtle } = globalThis.crypto;
  if (subtle === undefined) return;

  const [seeds, zeros] = [round.seeds() as Bytes, new Uint8Array(round.streamBytes)];
  const expand = async (_: unknown, at: number) => {
    const seed = seeds.subarray(at * SEED_BYTES, (at + 1) * SEED_BYTES);
    const key = await subtle.importKey("raw", seed, COUNTER.name, false, ["encrypt"]);
    return new Uint8Array(await subtle.encrypt(COUNTER, key, zeros));
  };
  const streams = await Promise.all(Array.from({ length: seeds.length / SEED_BYTES }, expand));
  for (const [at, stream] of streams.entries()) call(() => round.setStream(at, stream));
}
