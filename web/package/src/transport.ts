// One HTTP call, whose answer has a limit.

import { HssmError } from "./error.js";
import type { Bytes } from "./wasm.js";

/** The most bytes of an answer in JSON, or of a refusal. */
export const JSON_BYTES = 1 << 20;

export interface Call {
  method: "GET" | "POST" | "PUT" | "DELETE";
  headers?: Record<string, string>;
  body?: Bytes;
  /** The most bytes of a good answer. */
  limit?: number;
  signal?: AbortSignal | undefined;
  onSent?: (bytes: number) => void;
  onReceived?: (bytes: number, total: number | undefined) => void;
}

export interface Answer {
  status: number;
  body: Bytes;
}

/** An answer that is over its limit. */
export class TooLong extends HssmError {
  constructor(limit: number) {
    super("protocol", `the server's answer makes no sense: it is longer than ${limit} bytes`);
  }
}

export function send(url: string, call: Call): Promise<Answer> {
  // Only XMLHttpRequest tells how far an upload has come.
  const isWatched = call.onSent !== undefined && typeof XMLHttpRequest !== "undefined";
  return isWatched ? sendWatched(url, call) : sendPlain(url, call);
}

async function sendPlain(url: string, call: Call): Promise<Answer> {
  const { method, headers, body, signal } = call;
  const response = await fetch(url, {
    method,
    headers,
    body: body && new Blob([body]),
    signal,
    // A redirect could carry a stream's secrets to another host.
    redirect: "manual",
    cache: "no-store",
  });
  if (response.type === "opaqueredirect") throw redirected();

  const limit = response.ok ? (call.limit ?? JSON_BYTES) : JSON_BYTES;
  const total = Number(response.headers.get("content-length")) || undefined;
  const reader = response.body?.getReader();
  const chunks: Uint8Array[] = [];
  let length = 0;
  for (let next = await reader?.read(); next?.value; next = await reader?.read()) {
    length += next.value.length;
    if (length > limit) {
      await reader?.cancel();
      throw new TooLong(limit);
    }
    chunks.push(next.value);
    call.onReceived?.(length, total);
  }
  return { status: response.status, body: join(chunks, length) };
}

/** It can't decline a redirect, so it is only for an evaluation key, which is public. */
function sendWatched(url: string, call: Call): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const stop = (reason: unknown) => {
      request.abort();
      reject(reason);
    };
    const cancel = () => stop(call.signal?.reason);

    request.open(call.method, url);
    request.responseType = "arraybuffer";
    for (const [name, value] of Object.entries(call.headers ?? {})) {
      request.setRequestHeader(name, value);
    }
    request.upload.onprogress = ({ loaded }) => call.onSent?.(loaded);
    request.onprogress = ({ loaded }) => loaded > JSON_BYTES && stop(new TooLong(JSON_BYTES));
    request.onerror = () => reject(new TypeError("the upload broke off"));
    request.onload = () => {
      if (request.responseURL !== url) return reject(redirected());
      resolve({ status: request.status, body: new Uint8Array(request.response as ArrayBuffer) });
    };
    request.onloadend = () => call.signal?.removeEventListener("abort", cancel);

    call.signal?.throwIfAborted();
    call.signal?.addEventListener("abort", cancel);
    request.send(call.body && new Blob([call.body]));
  });
}

export function redirected(): HssmError {
  return new HssmError("protocol", "the server redirects to another address; give that one");
}

function join(chunks: Uint8Array[], length: number): Bytes {
  const whole = new Uint8Array(length);
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}
