// Numbers and answers, for people.

import type { Prediction } from "hssm-client";

export function size(bytes: number): string {
  if (bytes < 1e3) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export function time(milliseconds: number): string {
  if (milliseconds >= 1e3) return `${(milliseconds / 1e3).toFixed(2)} s`;
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`;
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

export function hex(bytes: Uint8Array): string {
  const digits = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return digits.replace(/.{8}(?!$)/g, "$& ");
}

/** A message of the package, which starts in lower case. A file's name at its start stays as it is. */
export function sentence(message: string): string {
  return `${message.replace(/^[a-z](?=[a-z']* )/, (first) => first.toUpperCase())}.`;
}

export function answer({ label, labels }: Prediction): string {
  return labels ? labels.join(", ") || "none of the labels" : label;
}

export function sureness({ confidence, tooCloseToCall, errorBound }: Prediction): string {
  if (tooCloseToCall) return "too close to call";
  if (confidence === undefined)
    return `encryption moved it by at most ${errorBound.toPrecision(2)}`;
  return `${(100 * confidence).toFixed(1)}% sure`;
}
