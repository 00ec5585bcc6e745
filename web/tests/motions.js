// A small sensor's data, and a model of it.

import { train, write } from "./rig.js";

/** A label that must never become markup. */
export const SHAKING = "<img src=x onerror=alert(1)>";
export const STEPS = 16;

/** A sensor that shakes along x, or rests. No two `takes` are the same. */
export function recording(isShaking, take) {
  const swing = isShaking ? 3 : 0.1;
  const round = (value) => Math.round(1000 * value) / 1000;
  return Array.from({ length: STEPS }, (_, step) => {
    const at = step + 1.7 * take;
    return [swing * Math.sin(2 * at), 0.2 * Math.cos(at), 9.8 + 0.1 * Math.sin(at)].map(round);
  });
}

/** A file's text, with a column for each of `names`. */
export function table(samples, names = "xyz") {
  const row = (sample) => [...names].map((name) => sample["xyz".indexOf(name)]).join(",");
  return [[...names].join(","), ...samples.map(row), ""].join("\n");
}

/** Trains the model `name`. `target` gives the label of a recording. */
export function trainMotions(name, flags, target = (isShaking) => (isShaking ? SHAKING : "rest")) {
  const rows = Array.from({ length: 40 }, (_, take) =>
    recording(take % 2, take).map((sample) => [take, ...sample, target(take % 2, take)].join(",")),
  );
  write(`${name}.csv`, ["take,x,y,z,label", ...rows.flat(), ""].join("\n"));
  return train(`--data ${name}.csv --group-column take --out ${name} --recipe light ${flags}`);
}
