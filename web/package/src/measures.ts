// What a call to a server takes, as it goes and when it is done.

import type { Prediction } from "./prediction.js";
import type { Bytes } from "./wasm.js";

/** The stages of a call, in order. `bundle` is part of connecting, and `upload` is that of the key. */
export type Stage = "bundle" | "features" | "keygen" | "upload" | "encrypt" | "eval" | "decrypt";

/** How far a stage has come: in bytes for `bundle` and `upload`, and else in examples. */
export interface Progress {
  stage: Stage;
  done: number;
  /** Absent where it is not known. */
  total?: number | undefined;
}

/** One request and its reply: all that the server saw of some examples. */
export interface Exchange {
  request: Bytes;
  reply: Bytes;
}

/** The answers of a round trip, with what it took. */
export interface Measured {
  /** In the order of the examples. */
  predictions: Prediction[];
  /** The steps that each example was sent with, which the server sees. */
  steps: number;
  /** The name of the key set, and whether this call made it. */
  key: { name: string; isNew: boolean };
  /** `keygen` includes reading or storing the keys, and `eval` the network. */
  milliseconds: Record<Exclude<Stage, "bundle">, number>;
  /** The evaluation key counts only if it had to be sent. */
  bytes: { request: number; reply: number; evalKey: number };
}

/** Adds up the time and the bytes of a call, and tells of its progress. */
export class Meter {
  readonly milliseconds = { features: 0, keygen: 0, upload: 0, encrypt: 0, eval: 0, decrypt: 0 };
  readonly bytes = { request: 0, reply: 0, evalKey: 0 };
  readonly tell: (progress: Progress) => void;

  constructor(onProgress?: (progress: Progress) => void) {
    this.tell = onProgress ?? (() => {});
  }

  async time<T>(
    progress: Progress & { stage: Exclude<Stage, "bundle"> },
    work: () => T | Promise<T>,
  ): Promise<T> {
    this.tell(progress);
    const start = performance.now();
    try {
      return await work();
    } finally {
      this.milliseconds[progress.stage] += performance.now() - start;
    }
  }
}
