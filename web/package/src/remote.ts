import * as wasm from "../wasm/hssm.js";
import type { Bundle } from "./bundle.js";
import { Caller } from "./caller.js";
import { Client } from "./client.js";
import { downloadBundle } from "./download.js";
import { checkCount, checkOptions } from "./error.js";
import type { Example } from "./examples.js";
import { evalKeyOf, Keyring } from "./keyring.js";
import { Link } from "./link.js";
import { type Measured, Meter, type Progress } from "./measures.js";
import { asEvalKey, asRequest } from "./outgoing.js";
import { type CallOptions, predict, type Session } from "./predict.js";
import type { Prediction } from "./prediction.js";
import { defaultStore, type Store } from "./store.js";
import { OWNER, RemoteStream } from "./stream.js";
import { type Bytes, call, init } from "./wasm.js";

export interface RemoteOptions {
  /** The server's bearer token. */
  token?: string | undefined;
  /** Refuses any other bundle than this `bundle_hash` of `infer plan --json`, before it is parsed. */
  pin?: string | undefined;
  /** Uses this bundle, from `Bundle.fromFiles`, and fetches none. */
  bundle?: Bundle;
  /** The `pad` of each `predict` and `measure` that gives none. */
  pad?: number | undefined;
  /** Keeps keys and bundles. By default it is IndexedDB in a browser, and memory in Node. */
  store?: Store;
  /** Hears each warning. By default they go to the console. */
  onWarning?: (warning: string) => void;
  /** Hears how far the bundle has come. */
  onProgress?: (progress: Progress) => void;
  /** Stops connecting. */
  signal?: AbortSignal;
}

const REMOTE_OPTIONS = [
  "token",
  "pin",
  "bundle",
  "pad",
  "store",
  "onWarning",
  "onProgress",
  "signal",
] satisfies (keyof RemoteOptions)[];

/**
 * A server, with the bundle of one of its models: the public files that turn examples into features.
 *
 * Nothing that the server says is trusted to be secure. What is fetched has limits, each reply is
 * checked, and a key under which a reply has failed is replaced.
 *
 * The first call makes keys and uploads the evaluation key; later ones find both in the `store`. Making
 * keys and encrypting hold up their thread, so in a page call them from a worker. A page on another
 * origin than the server's needs `infer serve --allow-origin ORIGIN`.
 *
 * @example
 * const remote = await Remote.connect("http://127.0.0.1:8080");
 * const [{ label, confidence }] = await remote.predict(["a gorgeous, witty film"]);
 */
export class Remote {
  readonly #session: Session;
  readonly #info: wasm.Info;
  readonly #options: RemoteOptions;

  private constructor(session: Session, info: wasm.Info, options: RemoteOptions) {
    this.#session = session;
    this.#info = info;
    this.#options = options;
  }

  /**
   * Asks for the model, and fetches those files of its bundle that the store lacks. An address that
   * ends in `/v1/models/NAME` means that model, and any other the server's first.
   */
  static async connect(address: string | URL, options: RemoteOptions = {}): Promise<Remote> {
    checkOptions(options, REMOTE_OPTIONS);
    await init();
    checkCount("pad", options.pad);
    const link = Link.to(address, options.token);
    if (link.isExposed) {
      const risk = "others can read any token and replace the bundle or a reply";
      warner(options)(`${link.url} is plain HTTP beyond this machine, so ${risk}; use https`);
    }
    return Remote.#open(link, options);
  }

  static async #open(link: Link, options: RemoteOptions): Promise<Remote> {
    const { pin, signal, onProgress, store = defaultStore() } = options;
    const warn = warner(options);
    const answer = await link.call("model", { method: "GET", signal });
    const info = call(() => new wasm.Info(answer));

    const own = options.bundle;
    if (own) call(() => info.checkOwn(own.inner, pin));
    const bundle =
      own ?? (await downloadBundle({ link, info, store, pin, warn, signal, onProgress }));
    const offer = call(() => new wasm.Offer(info, bundle.inner));
    const warning = offer.warning();
    if (warning !== undefined) warn(warning);

    const generate = () => {
      if (!own && pin === undefined) call(() => offer.checkKeySize());
      return Client.generate(bundle, { schedule: offer.schedule() });
    };
    const keyring = new Keyring(store, offer.keyName(link.url), bundle, generate);
    return new Remote({ link, offer, bundle, keyring, warn }, info, options);
  }

  /** The client's half of the server's model. */
  get bundle(): Bundle {
    return this.#session.bundle;
  }

  /** The schedule that the server wants keys for. */
  get schedule(): string {
    return this.#session.offer.schedule();
  }

  /** The name of the server's backend, by its own word. */
  get backend(): string {
    return this.#info.backend();
  }

  /** The size of the evaluation key, which the first call uploads. */
  get evalKeyBytes(): number {
    return this.#session.offer.evalKeyBytes();
  }

  /** The names of the server's models. */
  async modelNames(): Promise<string[]> {
    const link = this.#session.link.toModel(undefined);
    const { models } = await link.json("models", { method: "GET" });
    if (!Array.isArray(models)) throw link.senseless();
    return models.map((model) => String(model?.name));
  }

  /** Another model of the same server. If it has the same client, it needs no new key and no upload. */
  async model(name: string): Promise<Remote> {
    return Remote.#open(this.#session.link.toModel(name), { ...this.#options, signal: undefined });
  }

  /** The whole round trip, under the stored keys for this server, which are made if need be. */
  async predict(examples: readonly Example[], options?: CallOptions): Promise<Prediction[]> {
    return (await this.measure(examples, options)).predictions;
  }

  /** As `predict`, with the time and the bytes that it took. */
  async measure(examples: readonly Example[], options: CallOptions = {}): Promise<Measured> {
    checkOptions(options, ["pad", "signal", "onProgress", "onExchange"]);
    return predict(this.#session, examples, { ...options, pad: options.pad ?? this.#options.pad });
  }

  /** Removes the keys for this server's model from the store. The next call makes new ones. */
  forgetKeys(): Promise<void> {
    return this.#session.keyring.forget();
  }

  /** Has the server evaluate a request of your own. The key is sent only if the server lacks it. */
  async evaluate(
    evalKey: Uint8Array,
    request: Uint8Array,
    options: Pick<CallOptions, "signal" | "onProgress"> = {},
  ): Promise<Bytes> {
    checkOptions(options, ["signal", "onProgress"]);
    const limit = this.bundle.inner.replyLimit(asRequest(request));
    return this.#caller(evalKey, options).evaluate(request as Bytes, limit);
  }

  /**
   * Opens a state on the server that `streams` streams share, under a key of the `"stream"` schedule.
   * With an `owner` of your own, 32 random hexadecimal digits, the same call gives the same stream again.
   */
  async openStream(
    evalKey: Uint8Array,
    options: { streams?: number; owner?: string } = {},
  ): Promise<RemoteStream> {
    checkOptions(options, ["streams", "owner"]);
    const { streams = 1, owner = randomOwner() } = options;
    checkCount("streams", streams);
    call(() => wasm.streamId(owner));
    const link = this.#session.link.withHeader(OWNER, owner);
    const created = await this.#caller(evalKey, {}).withKey((key) => {
      const body = new TextEncoder().encode(JSON.stringify({ key, streams }));
      return link.json("streams", { method: "POST", body });
    });
    if (typeof created.id !== "string" || typeof created.owner !== "string") throw link.senseless();
    return this.#handle(created.id, created.owner, streams);
  }

  /** A stream that is open already. Its `id` is all that a producer needs; deleting takes the `owner`. */
  stream(id: string, owner?: string): RemoteStream {
    return this.#handle(id, owner, undefined);
  }

  #handle(id: string, owner: string | undefined, streams: number | undefined): RemoteStream {
    const { link, bundle, warn } = this.#session;
    const hides = this.#info.hasStreamSecrets();
    if (!hides) {
      const risk = "whoever reads its logs can spoil the stream";
      warn(`this server takes a stream's id only in the route, so ${risk}; upgrade it`);
    }
    return new RemoteStream(link, id, owner, bundle.inner.readoutLimit(streams), hides);
  }

  #caller(evalKey: Uint8Array, { signal, onProgress }: CallOptions): Caller {
    const key = evalKeyOf(asEvalKey(evalKey));
    return new Caller(this.#session.link, key, new Meter(onProgress), signal);
  }
}

function warner(options: RemoteOptions): (warning: string) => void {
  return options.onWarning ?? ((warning) => console.warn(`hssm: ${warning}`));
}

function randomOwner(): string {
  return wasm.fingerprint(crypto.getRandomValues(new Uint8Array(32)));
}
