import * as wasm from "../wasm/hssm.js";
import { checkOptions, HssmError } from "./error.js";
import type { Example } from "./examples.js";
import { call, checked, init } from "./wasm.js";

/** What a model predicts: one class, a number, or any number of labels. */
export type Task = "classify" | "regress" | "multi-label";

/** The examples of a user's file. */
export interface Dataset {
  examples: Example[];
  /** Where each one is in the file, such as `line 5`. */
  names: string[];
  /** What was guessed or skipped, and what is unlike the model's training data. */
  notes: string[];
}

/** A file is held several times over as it is read, and a browser gives a module little memory. */
const MAX_FILE_BYTES = 64 << 20;

/** The public half of a model: what turns examples into features, and scores into labels. */
export class Bundle {
  /** The 64 digits to pin it by: the `bundle_hash` of `infer plan --json`. */
  readonly hash: string;
  /** In the order of the scores. */
  readonly labels: readonly string[];
  readonly task: Task;
  /** The numbers in a sample, or `null` for a model of text. */
  readonly channels: number | null;
  /** Their names, if the training data had them. */
  readonly channelNames: readonly string[] | null;
  /** @internal */
  readonly inner: wasm.Bundle;

  private constructor(inner: wasm.Bundle) {
    const described = JSON.parse(inner.describe()) as Bundle;
    this.inner = inner;
    this.hash = described.hash;
    this.labels = described.labels;
    this.task = described.task;
    this.channels = described.channels;
    this.channelNames = described.channelNames;
  }

  /**
   * Takes the files of a model's `client` folder by name. Insecure parameters are refused, and with a
   * `pin` so is a bundle with another `hash`.
   */
  static async fromFiles(
    files: Readonly<Record<string, Uint8Array>>,
    options: { pin?: string | undefined } = {},
  ): Promise<Bundle> {
    checkOptions(options, ["pin"]);
    await init();
    const gathered = new wasm.Files();
    for (const name of wasm.Files.names()) {
      const content = files[name];
      if (content !== undefined) call(() => gathered.add(name, checked(content)));
    }
    return Bundle.parse(gathered, options.pin);
  }

  /** @internal */
  static parse(files: wasm.Files, pin: string | undefined): Bundle {
    return new Bundle(call(() => files.parse(pin)));
  }

  /**
   * Reads a file as `infer --input` does with no flag: a sensor's channels are found by name, and a
   * recording is cut as in training. It may have 64 MiB. Only the command reads Parquet and workbooks.
   */
  read(name: string, content: Uint8Array): Dataset {
    if (checked(content).length > MAX_FILE_BYTES) {
      const limit = MAX_FILE_BYTES >> 20;
      throw new HssmError("invalid", `${name} is over the limit of ${limit} MiB; split it`);
    }
    return JSON.parse(call(() => this.inner.read(name, content))) as Dataset;
  }
}
