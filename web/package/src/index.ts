/**
 * Asks a sequence model about text or sensor data that its server can't read.
 *
 * `Remote` is the whole round trip to `infer serve`. `Client` only encrypts and decrypts, for a transport
 * of your own, and `Producer` only encrypts. Every error is an `HssmError`, with a `code`.
 *
 * It is the same Rust as the command's `native` backend, as WebAssembly, and takes its entropy from Web
 * Crypto. It needs WebAssembly SIMD, and in Node version 20.16 or later.
 *
 * @packageDocumentation
 */
export { Bundle, type Dataset, type Task } from "./bundle.js";
export { Client, type EncryptOptions, type KeyOptions, Producer } from "./client.js";
export { type ErrorCode, HssmError } from "./error.js";
export type { Example } from "./examples.js";
export { forgetKeys } from "./keyring.js";
export type { Exchange, Measured, Progress, Stage } from "./measures.js";
export type { CallOptions } from "./predict.js";
export type { Prediction } from "./prediction.js";
export { Remote, type RemoteOptions } from "./remote.js";
export { defaultStore, IndexedDbStore, MemoryStore, type Store } from "./store.js";
export type { RemoteStream } from "./stream.js";
export { type Bytes, init } from "./wasm.js";
