// What passes between the page and its worker.

import type { Measured, Progress } from "hssm-client";

/** Which model to ask, and how. */
export interface Target {
  server: string;
  pin: string | undefined;
  token: string | undefined;
  /** With none, it is the one that `server` names. */
  model: string | undefined;
}

/** What the page shows of a model. */
export interface Model {
  /** All that the server offers, unless a pin leaves no choice. */
  names: string[];
  hash: string;
  channels: number | null;
  channelNames: readonly string[] | null;
  evalKeyBytes: number;
}

/** Some bytes from the start of a message, and some from its middle. */
export interface Glimpse {
  head: Uint8Array;
  middle: Uint8Array;
}

export interface Outcome extends Measured {
  /** Where each example is in its file. */
  names: string[];
  request: Glimpse | undefined;
  reply: Glimpse | undefined;
}

export type Order =
  | { kind: "connect"; target: Target }
  | { kind: "run"; target: Target; input: string | File; pad: number | undefined }
  | { kind: "forget" };

/** Each order ends with `done` or `failed`. */
export type News =
  | { kind: "progress"; progress: Progress }
  | { kind: "note"; note: string }
  | { kind: "model"; model: Model }
  | { kind: "outcome"; outcome: Outcome }
  | { kind: "forgotten" }
  | { kind: "done" }
  | { kind: "failed"; message: string; needsToken: boolean };
