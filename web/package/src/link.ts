// HTTP calls that ride out a busy or restarting server.

import * as wasm from "../wasm/hssm.js";
import { HssmError } from "./error.js";
import { type Answer, type Call, redirected, send } from "./transport.js";
import { type Bytes, call } from "./wasm.js";

/** How long a call is tried again while the server is busy, and while nothing answers. */
const PATIENCE_MS = 60_000;
const SILENCE_MS = 2_000;
const LONGEST_PAUSE_MS = 500;

const MODEL_ROUTE = /\/v1\/models\/([^/]+)$/;
const THIS_MACHINE = /^(localhost|127\.\d+\.\d+\.\d+|0\.0\.0\.0|\[::1?\])$/;

export class Link {
  private constructor(
    /** The server's address, without any model's name. */
    readonly url: string,
    /** With none, the routes are those of the server's first model. */
    private readonly model: string | undefined,
    private readonly headers: Record<string, string>,
  ) {}

  /** In a browser, the address may be relative to the page. */
  static to(address: string | URL, token: string | undefined): Link {
    const base = globalThis.location?.href;
    const url = URL.canParse(address, base) ? new URL(address, base) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
      const form = "https://HOST[:PORT][/PATH], with no password or query";
      throw new HssmError("invalid", `a server's address looks like ${form}`);
    }
    if (token) call(() => wasm.checkToken(token));

    const whole = url.origin + url.pathname.replace(/\/+$/, "");
    const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
    const server = new Link(whole.replace(MODEL_ROUTE, ""), undefined, headers);
    return server.toModel(MODEL_ROUTE.exec(whole)?.[1]);
  }

  /** The link to another model of the same server. */
  toModel(name: string | undefined): Link {
    if (name !== undefined) call(() => wasm.checkName(name));
    return new Link(this.url, name, this.headers);
  }

  /** The same link, with one more header on each call. */
  withHeader(name: string, value: string): Link {
    return new Link(this.url, this.model, { ...this.headers, [name]: value });
  }

  /** What the routes of its model start with. */
  get root(): string {
    return this.model === undefined ? `${this.url}/v1` : `${this.url}/v1/models/${this.model}`;
  }

  /** Whether calls leave this machine with no TLS. */
  get isExposed(): boolean {
    const { protocol, hostname } = new URL(this.url);
    return protocol !== "https:" && !THIS_MACHINE.test(hostname);
  }

  /** Every route is safe to repeat. */
  async call(route: string, details: Call): Promise<Bytes> {
    const start = performance.now();
    for (let pause = 10; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      try {
        return await this.attempt(route, details);
      } catch (error) {
        if (performance.now() - start >= patience(error)) throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  /** The fields of an answer in JSON, which the caller has yet to check. */
  async json(route: string, details: Call): Promise<Record<string, unknown>> {
    const fields = parseObject(await this.call(route, details));
    if (!fields) throw this.senseless();
    return fields;
  }

  senseless(): HssmError {
    const message = `the server's answer makes no sense; is ${this.url} an HSSM server?`;
    return new HssmError("protocol", message);
  }

  private async attempt(route: string, details: Call): Promise<Bytes> {
    let answer: Answer;
    try {
      answer = await send(`${this.root}/${route}`, { ...details, headers: this.headers });
    } catch (cause) {
      details.signal?.throwIfAborted();
      throw cause instanceof HssmError ? cause : this.unreachable(cause);
    }
    if (answer.status < 300) return answer.body;
    throw answer.status < 400 ? redirected() : refused(answer);
  }

  /** A browser tells a page nothing of the cause. */
  private unreachable(cause: unknown): HssmError {
    const page = globalThis.location?.origin;
    const isForeign = page !== undefined && page !== new URL(this.url).origin;
    const leave = isForeign ? `, with --allow-origin ${page}` : "";
    const message = `cannot reach ${this.url}; check that the server is running${leave}`;
    return new HssmError("unreachable", message, { cause });
  }
}

function refused({ status, body }: Answer): HssmError {
  const { code = "", error = "it gave no reason" } = parseObject(body) ?? {};
  // The server's own advice is for the command.
  const reason = status === 401 ? "the token is missing or wrong" : error;
  const refusal = { status, code: String(code) };
  return new HssmError("refused", `the server answered ${status}: ${reason}`, { refusal });
}

function patience(error: unknown): number {
  if (!(error instanceof HssmError)) return 0;
  const status = error.refusal?.status;
  if (status === 429 || status === 503) return PATIENCE_MS;
  return status === 502 || error.code === "unreachable" ? SILENCE_MS : 0;
}

function parseObject(json: Bytes): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(new TextDecoder().decode(json));
    return value instanceof Object ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}
