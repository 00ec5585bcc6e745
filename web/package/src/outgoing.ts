// Checks on a caller's bytes before they are sent. A server refuses a secret key, but has seen it by then.

import * as wasm from "../wasm/hssm.js";
import { HssmError } from "./error.js";
import { type Bytes, checked } from "./wasm.js";

export function asEvalKey(bytes: Uint8Array): Bytes {
  if (wasm.isEvalKey(checked(bytes))) return bytes as Bytes;
  throw new HssmError("invalid", "this is no evaluation key; send what `evalKey` gave");
}

export function asRequest(bytes: Uint8Array): Bytes {
  if (wasm.isRequest(checked(bytes))) return bytes as Bytes;
  throw new HssmError("invalid", "this is no request; send what `encrypt` gave");
}
