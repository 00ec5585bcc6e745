import * as wasm from "../wasm/hssm.js";
import type { Bundle } from "./bundle.js";
import { checkCount, checkOptions, HssmError } from "./error.js";
import { type Example, withExamples } from "./examples.js";
import { type Prediction, parsePredictions } from "./prediction.js";
import { type Bytes, call, checked, using } from "./wasm.js";

export interface KeyOptions {
  /** By default the fastest that the bundle offers. Streams need `"stream"`. */
  schedule?: string;
}

export interface EncryptOptions {
  /** Sends so many steps of each example, whatever its length. A longer one keeps its last steps. */
  pad?: number | undefined;
}

/**
 * A secret key: it encrypts examples and decrypts replies, for any transport. Its keys, requests and
 * replies are the bytes of the `infer` command's files.
 *
 * @example
 * const bundle = await Bundle.fromFiles(files, { pin });
 * const client = Client.generate(bundle);
 * const reply = await yourTransport(client.evalKey(), client.encrypt(["a dull, lifeless mess"]));
 * client.decrypt(reply)[0].label;
 */
export class Client {
  readonly bundle: Bundle;
  /** @internal */
  readonly inner: wasm.Client;

  private constructor(bundle: Bundle, inner: wasm.Client) {
    this.bundle = bundle;
    this.inner = inner;
  }

  /** Draws a new secret key from the platform's Web Crypto. */
  static generate(bundle: Bundle, options: KeyOptions = {}): Client {
    checkOptions(options, ["schedule"]);
    const { schedule = "auto" } = options;
    const inner = call(() => wasm.Client.generate(bundle.inner, schedule));
    return new Client(bundle, inner);
  }

  /** Takes the bytes of a `secret.key`. */
  static fromSecretKey(bundle: Bundle, secretKey: Uint8Array): Client {
    const inner = call(() => wasm.Client.fromSecretKey(bundle.inner, checked(secretKey)));
    return new Client(bundle, inner);
  }

  /** The name of its key set, which is no secret. */
  get name(): string {
    return this.inner.name();
  }

  /** The schedule that its keys follow. */
  get schedule(): string {
    return this.inner.schedule();
  }

  /**
   * Whether a reply has failed its checks. It then encrypts no more, since each failure could tell a
   * dishonest server about the key. Its `secretKey` doesn't record that, so make a new one.
   */
  get isRetired(): boolean {
    return this.inner.isRetired();
  }

  /** The bytes of `secret.key`. Whoever has them can read all that the client sends. */
  secretKey(): Bytes {
    return call(() => this.inner.secretKey()) as Bytes;
  }

  /** Makes the key that a server needs. It is large for a deep model, so keep it. */
  evalKey(): Bytes {
    return call(() => this.inner.evalKey()) as Bytes;
  }

  /** Makes the key that a `Producer` needs. */
  publicKey(): Bytes {
    return call(() => this.inner.publicKey()) as Bytes;
  }

  /** One request for all examples. */
  encrypt(examples: readonly Example[], options: EncryptOptions = {}): Bytes {
    checkOptions(options, ["pad"]);
    const { pad } = options;
    checkCount("pad", pad);
    const encrypt = (list: wasm.Examples) => this.inner.encrypt(list, pad) as Bytes;
    return withExamples(examples, this.bundle.channels, encrypt);
  }

  /** For a stream: a request for each token or sample. */
  encryptSteps(example: Example): Bytes[] {
    return encryptSteps(this.inner, this.bundle, example);
  }

  /** Never send the scores, or word of a failure, back to the server: they tell about the key. */
  decrypt(reply: Uint8Array): Prediction[] {
    return parsePredictions(call(() => this.inner.decrypt(checked(reply))));
  }

  /** Wipes the key from the module's memory at once. The client is of no use afterwards. */
  free(): void {
    this.inner.free();
  }
}

/** Encrypts under a client's public key, and has no way to decrypt. */
export class Producer {
  readonly bundle: Bundle;
  readonly #inner: wasm.Producer;

  constructor(bundle: Bundle, publicKey: Uint8Array) {
    this.bundle = bundle;
    this.#inner = call(() => new wasm.Producer(bundle.inner, checked(publicKey)));
  }

  /** One request for all examples. Unlike a `Client`, it can't pad them. */
  encrypt(examples: readonly Example[], ...options: never[]): Bytes {
    if (options.length > 0) throw new HssmError("invalid", "a Producer takes no options");
    const encrypt = (list: wasm.Examples) => this.#inner.encrypt(list) as Bytes;
    return withExamples(examples, this.bundle.channels, encrypt);
  }

  /** For a stream: a request for each token or sample. */
  encryptSteps(example: Example): Bytes[] {
    return encryptSteps(this.#inner, this.bundle, example);
  }
}

function encryptSteps(key: wasm.Client | wasm.Producer, bundle: Bundle, example: Example): Bytes[] {
  if (!key.isForStreams()) {
    throw new HssmError("invalid", 'steps need keys that were made with { schedule: "stream" }');
  }
  return withExamples([example], bundle.channels, (list) =>
    using(new wasm.Steps(bundle.inner, list), (steps) =>
      Array.from({ length: steps.count() }, (_, at) => key.encryptStep(steps, at) as Bytes),
    ),
  );
}
