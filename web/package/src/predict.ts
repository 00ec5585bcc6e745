// From examples to predictions, in as many requests as the server's limit takes.

import type * as wasm from "../wasm/hssm.js";
import type { Bundle } from "./bundle.js";
import { Caller } from "./caller.js";
import type { Client } from "./client.js";
import { checkCount, HssmError } from "./error.js";
import { type Example, withExamples } from "./examples.js";
import type { Keyring } from "./keyring.js";
import type { Link } from "./link.js";
import { expandMasks } from "./masks.js";
import { type Exchange, type Measured, Meter, type Progress } from "./measures.js";
import { type Prediction, parsePredictions } from "./prediction.js";
import { type Bytes, call, release } from "./wasm.js";

export interface CallOptions {
  /** Sends so many steps of each example, whatever its length. A longer one keeps its last steps. */
  pad?: number | undefined;
  /** Stops the call at its next wait for the server. */
  signal?: AbortSignal | undefined;
  /** Hears how far each stage has come. */
  onProgress?: (progress: Progress) => void;
  /** Hears the bytes of each request and its reply. */
  onExchange?: (exchange: Exchange) => void;
}

/** @internal A server's model, and the client's keys for it. */
export interface Session {
  link: Link;
  offer: wasm.Offer;
  bundle: Bundle;
  keyring: Keyring;
  warn: (warning: string) => void;
}

/** @internal */
export async function predict(
  session: Session,
  examples: readonly Example[],
  { pad, signal, onProgress, onExchange }: CallOptions,
): Promise<Measured> {
  const { link, offer, bundle, keyring, warn } = session;
  const [meter, total] = [new Meter(onProgress), examples?.length];

  // The features come before the server hears of the call, so that it can't time the tokenizer.
  const { features, failure } = await meter.time({ stage: "features", done: 0 }, () =>
    encode(bundle, examples, pad),
  );
  const rounds: { round: wasm.Round; reply: Bytes }[] = [];
  const held: { free(): void }[] = [features];
  try {
    const { cut, steps } = features;
    if (cut > 0) warn(`${cut} of the examples are cut to their last ${steps} steps`);
    const keys = await meter.time({ stage: "keygen", done: 0 }, () => keyring.open());
    const { client, isNew } = keys;
    const caller = new Caller(link, keys.evalKey, meter, signal);
    if (isNew) await caller.upload();

    // All is sent before anything is decrypted, so neither what is sent nor when can tell of a reply.
    for (let done = 0; done < total || rounds.length === 0; ) {
      const { round, request } = await meter.time({ stage: "encrypt", done, total }, async () => {
        const round = call(() => offer.round(client.inner, features, done));
        held.push(round);
        await expandMasks(round);
        return { round, request: call(() => round.encrypt(client.inner, features)) as Bytes };
      });
      const reply = await caller.evaluate(request, round.replyLimit, done, total);
      onExchange?.({ request, reply });
      rounds.push({ round, reply });
      done += round.examples;
    }

    const open = ({ round, reply }: (typeof rounds)[number]): Prediction[] =>
      parsePredictions(call(() => offer.answers(client.inner, round, reply)));
    const predictions = await meter
      .time({ stage: "decrypt", done: 0 }, () => rounds.flatMap(open))
      .finally(() => client.isRetired && retire(session, client));

    if (failure) throw failure;
    call(() => features.check());
    const { milliseconds, bytes } = meter;
    return { predictions, steps, key: { name: client.name, isNew }, milliseconds, bytes };
  } finally {
    held.forEach(release);
  }
}

/**
 * A tokenizer can be made to crash on one word, and a request that never came would show that word. So
 * with padding, blanks are sent in its place, and the failure is for afterwards.
 */
function encode(bundle: Bundle, examples: readonly Example[], pad: number | undefined) {
  checkCount("pad", pad);
  const features = (examples: readonly Example[]) =>
    withExamples(examples, bundle.channels, (list) => list.encode(bundle.inner, pad));
  try {
    return { features: features(examples), failure: undefined };
  } catch (failure) {
    const isCrash = failure instanceof HssmError && failure.code === "wasm";
    if (!isCrash || pad === undefined) throw failure;
    return { features: features(examples.map(() => "")), failure };
  }
}

async function retire({ keyring, warn }: Session, client: Client): Promise<void> {
  const failed = "a reply failed its checks";
  await keyring.retire(client).then(
    () => warn(`${failed}, so its key is forgotten and the next call makes a new one`),
    (cause) => warn(`${failed}, and its key could not be removed from the store: ${cause}`),
  );
}
