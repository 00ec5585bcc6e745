// The calls that need an evaluation key on the server.

import { HssmError } from "./error.js";
import type { EvalKey } from "./keyring.js";
import type { Link } from "./link.js";
import type { Meter } from "./measures.js";
import type { Bytes } from "./wasm.js";

/** How often a key is sent to a server that keeps evicting it. */
const KEY_ATTEMPTS = 3;

export class Caller {
  constructor(
    private readonly link: Link,
    private readonly key: EvalKey,
    private readonly meter: Meter,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async upload(): Promise<void> {
    const { link, meter, signal } = this;
    const body = await this.key.bytes();
    const progress = (done: number) => ({ stage: "upload", done, total: body.length }) as const;
    const onSent = (done: number) => meter.tell(progress(done));
    await meter.time(progress(0), () =>
      link.call("keys", { method: "POST", body, signal, onSent }),
    );
    meter.bytes.evalKey += body.length;
  }

  /** The reply, of at most `limit` bytes. `done` of `total` examples were sent before these. */
  async evaluate(body: Bytes, limit: number, done = 0, total?: number): Promise<Bytes> {
    const { link, meter, signal } = this;
    const reply = await this.withKey((id) =>
      meter.time({ stage: "eval", done, total }, () =>
        link.call(`keys/${id}/evaluate`, { method: "POST", body, limit, signal }),
      ),
    );
    meter.bytes.request += body.length;
    meter.bytes.reply += reply.length;
    return reply;
  }

  /** The key is sent only if the server lacks it. A crowded one may evict it again before it is used. */
  async withKey<T>(ask: (id: string) => Promise<T>): Promise<T> {
    for (let attempt = 0; attempt < KEY_ATTEMPTS; attempt++) {
      try {
        return await ask(this.key.id);
      } catch (error) {
        if (!(error instanceof HssmError && error.refusal?.code === "unknown_key")) throw error;
      }
      await this.upload();
    }
    return ask(this.key.id);
  }
}
