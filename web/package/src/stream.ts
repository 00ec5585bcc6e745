import * as wasm from "../wasm/hssm.js";
import { checkCount } from "./error.js";
import type { Link } from "./link.js";
import { asRequest } from "./outgoing.js";
import { type Bytes, call } from "./wasm.js";

export const OWNER = "hssm-owner";
const WRITER = "hssm-writer";

/**
 * An encrypted state that a server holds. `Remote.openStream` and `Remote.stream` give one. To go on
 * later, keep `client.secretKey()`, `id` and `owner`.
 *
 * @example
 * // A sensor with only the public key feeds the stream, and the key's holder reads it.
 * const client = Client.generate(remote.bundle, { schedule: "stream" });
 * const stream = await remote.openStream(client.evalKey());
 *
 * const sensor = new Producer(remote.bundle, client.publicKey());
 * await remote.stream(stream.id).append(sensor.encryptSteps([[0.1, 0.0, 9.8], [0.2, 0.1, 9.7]]));
 *
 * client.decrypt(await stream.readOut())[0].label;
 */
export class RemoteStream {
  /** The write secret: whoever knows it can send steps, and ask for encrypted readouts. */
  readonly id: string;
  /** The secret that deletes the stream, if this handle has it. */
  readonly owner: string | undefined;
  /** What routes and logs know the stream by. It is no secret. */
  readonly name: string;
  readonly #link: Link;
  readonly #route: string;
  readonly #limit: number;

  /** @internal */
  constructor(link: Link, id: string, owner: string | undefined, limit: number, hides: boolean) {
    this.id = id;
    this.owner = owner;
    this.name = call(() => wasm.streamName(id));
    this.#link = hides ? link.withHeader(WRITER, id) : link;
    this.#route = `streams/${hides ? this.name : id}`;
    this.#limit = limit;
  }

  /** The steps that the server has made durable. */
  async steps(): Promise<number> {
    const { steps } = await this.#link.json(this.#route, { method: "GET" });
    if (typeof steps !== "number") throw this.#link.senseless();
    return steps;
  }

  /**
   * Sends step `number`, counted from 1, and ends once it is durable. Sending the same bytes again is
   * harmless: the result is then `false`.
   */
  async push(number: number, step: Uint8Array): Promise<boolean> {
    checkCount("a step's number", number, Number.MAX_SAFE_INTEGER);
    const [route, body] = [`${this.#route}/steps/${number}`, asRequest(step)];
    return (await this.#link.json(route, { method: "PUT", body })).applied === true;
  }

  /**
   * Sends steps after those that the server has, and gives how many it has then. Unlike `push`, it is
   * not safe to repeat.
   */
  async append(steps: Iterable<Uint8Array>): Promise<number> {
    let number = await this.steps();
    for (const step of steps) await this.push(++number, step);
    return number;
  }

  /** The encrypted scores after the steps so far, for `Client.decrypt`. */
  readOut(): Promise<Bytes> {
    return this.#link.call(`${this.#route}/readout`, { method: "GET", limit: this.#limit });
  }

  /** Removes the stream, its log and its copy of the key from the server. */
  async delete(): Promise<void> {
    const link = this.owner === undefined ? this.#link : this.#link.withHeader(OWNER, this.owner);
    await link.call(this.#route, { method: "DELETE" });
  }
}
