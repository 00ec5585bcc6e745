import * as wasm from "../wasm/hssm.js";
import { HssmError } from "./error.js";
import { call, using } from "./wasm.js";

/** A text, or a series: one row for each sample, with a number for each channel. */
export type Example = string | readonly ArrayLike<number>[];

/** @internal Hands the examples to `work` in the module's memory. A series has so many `channels`. */
export function withExamples<T>(
  examples: readonly Example[],
  channels: number | null,
  work: (examples: wasm.Examples) => T,
): T {
  if (!Array.isArray(examples)) {
    throw new HssmError("invalid", 'examples come in a list, such as ["a text"]');
  }
  return call(() =>
    using(new wasm.Examples(), (list) => {
      for (const [at, example] of examples.entries()) {
        if (typeof example === "string") list.addText(example);
        else if (channels === null) throw unfit(at, "the model reads text, and this is none");
        else list.addSamples(channels, flatten(example, channels, at));
      }
      return work(list);
    }),
  );
}

function flatten(series: readonly ArrayLike<number>[], channels: number, at: number): Float32Array {
  if (!Array.isArray(series)) throw unfit(at, "a series is a list of samples");
  const values = new Float32Array(series.length * channels);
  for (const [step, sample] of series.entries()) {
    // A typed array would turn null, and an empty string, into 0.
    if (sample?.length !== channels || !Array.from(sample).every(Number.isFinite)) {
      throw unfit(at, `sample ${step + 1} is not a list of ${channels} finite numbers`);
    }
    values.set(sample, step * channels);
  }
  return values;
}

function unfit(at: number, cause: string): HssmError {
  return new HssmError("invalid", `example ${at + 1}: ${cause}`);
}
