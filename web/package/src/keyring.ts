// The keys that a client uses for a server, in a store that other tabs may share.

import * as wasm from "../wasm/hssm.js";
import type { Bundle } from "./bundle.js";
import { Client } from "./client.js";
import type { Store } from "./store.js";
import type { Bytes } from "./wasm.js";

/** An evaluation key, whose many bytes are needed only if the server lacks it. */
export interface EvalKey {
  id: string;
  bytes(): Promise<Bytes>;
}

export interface Keys {
  client: Client;
  evalKey: EvalKey;
  isNew: boolean;
}

const PREFIX = "key ";

/** An evaluation key that is at hand. */
export function evalKeyOf(bytes: Bytes): EvalKey {
  return { id: wasm.fingerprint(bytes), bytes: async () => bytes };
}

export class Keyring {
  /** The last key that was used, since setting one up takes as long as encrypting. */
  #last: { secretKey: Bytes; client: Client } | undefined;
  /** The key sets that have failed, in case the store could not remove them. */
  readonly #retired = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly name: string,
    private readonly bundle: Bundle,
    private readonly generate: () => Client,
  ) {}

  /** The stored keys, or new ones. The store is asked each time, as another tab may have changed it. */
  async open(): Promise<Keys> {
    let secretKey = await this.store.get(this.#place("secret"));
    const isNew = secretKey === undefined;
    if (secretKey === undefined) {
      const client = this.generate();
      this.#last = { secretKey: client.secretKey(), client };
      secretKey = await this.store.add(this.#place("secret"), client.secretKey());
    }
    if (!this.#last || !isSame(this.#last.secretKey, secretKey)) {
      this.#last = { secretKey, client: Client.fromSecretKey(this.bundle, secretKey) };
    }

    const { client } = this.#last;
    if (this.#retired.has(client.name)) {
      await this.forget();
      return this.open();
    }
    return { client, evalKey: await this.#evalKey(client), isNew };
  }

  /** Sees to it that the key makes no more requests. */
  async retire(client: Client): Promise<void> {
    this.#retired.add(client.name);
    await this.forget();
  }

  /** Removes its keys, the secret one first. */
  async forget(): Promise<void> {
    this.#last = undefined;
    await this.store.delete(this.#place("secret"));
    await removeAll(this.store, this.#place(""));
  }

  /** Each making of an evaluation key gives other bytes, so it is kept under its identifier. */
  async #evalKey(client: Client): Promise<EvalKey> {
    const place = this.#place(`${client.name} id`);
    const make = async () => {
      const bytes = client.evalKey();
      const made = evalKeyOf(bytes);
      await this.store.set(this.#place(made.id), bytes);
      await this.store.set(place, new TextEncoder().encode(made.id));
      return made;
    };

    const id = new TextDecoder().decode(await this.store.get(place));
    if (!id) return make();
    const key: EvalKey = {
      id,
      bytes: async () =>
        (await this.store.get(this.#place(key.id))) ?? Object.assign(key, await make()).bytes(),
    };
    return key;
  }

  #place(part: string): string {
    return `${PREFIX}${this.name} ${part}`;
  }
}

/** Removes the keys for all servers and models from a store. Bundles are public, and stay. */
export function forgetKeys(store: Store): Promise<void> {
  return removeAll(store, PREFIX);
}

async function removeAll(store: Store, prefix: string): Promise<void> {
  for (const name of await store.names()) {
    if (name.startsWith(prefix)) await store.delete(name);
  }
}

function isSame(a: Bytes, b: Bytes): boolean {
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}
