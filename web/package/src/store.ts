// Where keys and bundles are kept between visits.

import type { Bytes } from "./wasm.js";

/** Bytes by name. It holds secret keys, so keep one of your own as private as they are. */
export interface Store {
  get(name: string): Promise<Bytes | undefined>;
  set(name: string, bytes: Bytes): Promise<void>;
  /** Sets it unless it is there, in one step, and gives what is there afterwards. */
  add(name: string, bytes: Bytes): Promise<Bytes>;
  delete(name: string): Promise<void>;
  names(): Promise<string[]>;
}

/** A store that ends with the program. */
export class MemoryStore implements Store {
  readonly #entries = new Map<string, Bytes>();

  async get(name: string): Promise<Bytes | undefined> {
    return this.#entries.get(name);
  }

  async set(name: string, bytes: Bytes): Promise<void> {
    this.#entries.set(name, bytes);
  }

  async add(name: string, bytes: Bytes): Promise<Bytes> {
    const kept = this.#entries.get(name) ?? bytes;
    this.#entries.set(name, kept);
    return kept;
  }

  async delete(name: string): Promise<void> {
    this.#entries.delete(name);
  }

  async names(): Promise<string[]> {
    return [...this.#entries.keys()];
  }
}

const TABLE = "bytes";

/** A store in the browser. Every script of the page's origin can read it. */
export class IndexedDbStore implements Store {
  readonly #database: string;

  constructor(database = "hssm") {
    this.#database = database;
  }

  get(name: string): Promise<Bytes | undefined> {
    return this.#transact("readonly", (table) => table.get(name));
  }

  async set(name: string, bytes: Bytes): Promise<void> {
    await this.#transact("readwrite", (table) => table.put(bytes, name));
  }

  async add(name: string, bytes: Bytes): Promise<Bytes> {
    const kept: Bytes | undefined = await this.#transact("readwrite", (table) => {
      const found = table.get(name);
      found.onsuccess = () => found.result ?? table.put(bytes, name);
      return found;
    });
    return kept ?? bytes;
  }

  async delete(name: string): Promise<void> {
    await this.#transact("readwrite", (table) => table.delete(name));
  }

  async names(): Promise<string[]> {
    return (await this.#transact("readonly", (table) => table.getAllKeys())).map(String);
  }

  /** No connection stays open, so clearing the site's data breaks nothing. */
  #transact<T>(mode: IDBTransactionMode, ask: (table: IDBObjectStore) => IDBRequest<T>) {
    return new Promise<T>((resolve, reject) => {
      const opening = indexedDB.open(this.#database, 1);
      opening.onupgradeneeded = () => opening.result.createObjectStore(TABLE);
      opening.onerror = () => reject(opening.error);
      opening.onsuccess = () => {
        try {
          const transaction = opening.result.transaction(TABLE, mode);
          const request = ask(transaction.objectStore(TABLE));
          transaction.oncomplete = () => resolve(request.result);
          transaction.onabort = () => reject(transaction.error);
        } catch (error) {
          reject(error);
        } finally {
          opening.result.close();
        }
      };
    });
  }
}

let shared: Store | undefined;

/** IndexedDB where the platform has it, and else memory. */
export function defaultStore(): Store {
  shared ??= typeof indexedDB === "undefined" ? new MemoryStore() : new IndexedDbStore();
  return shared;
}
