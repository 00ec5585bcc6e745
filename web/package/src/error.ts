/** What went wrong, for programs. */
export type ErrorCode =
  /** An argument, an example, a key or a file that can't be used. */
  | "invalid"
  /** A key, a request or a reply that is not whole, or that breaks the model's plan. */
  | "damaged"
  /** A bundle that is not the pinned one, or that asks too much of a client. */
  | "untrusted"
  /** A key that encrypts no more, since a reply under it failed. */
  | "retired"
  /** Nothing answered, or the browser would not let the page hear it. */
  | "unreachable"
  /** The server answered with an error. */
  | "refused"
  /** The server's answer makes no sense. */
  | "protocol"
  /** The WebAssembly module could not be loaded, or stopped. */
  | "wasm";

/** The error of everything in this package. Its message is a sentence for people. */
export class HssmError extends Error {
  override readonly name = "HssmError";
  readonly code: ErrorCode;
  /** Of a refusal: the HTTP status, and the server's own code. */
  readonly refusal: { status: number; code: string } | undefined;

  constructor(
    code: ErrorCode,
    message: string,
    details: { cause?: unknown; refusal?: { status: number; code: string } } = {},
  ) {
    super(message, details);
    this.code = code;
    this.refusal = details.refusal;
  }
}

/** Fails unless `value` is a whole number from 1. The module would wrap one above the default `most`. */
export function checkCount(name: string, value: number | undefined, most = 2 ** 32 - 1): void {
  if (value !== undefined && !(Number.isInteger(value) && value >= 1 && value <= most)) {
    throw new HssmError(
      "invalid",
      `${name} must be a whole number from 1 to ${most}, not ${value}`,
    );
  }
}

/** Fails on an option that is not among the `known`. A misspelled `pin` or `pad` would protect nothing. */
export function checkOptions(options: object, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) {
    throw new HssmError("invalid", `options come in an object, such as { ${known[0]}: … }`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new HssmError("invalid", `there is no option ${unknown} here, only ${known.join(", ")}`);
  }
}
