// A user's program, which pack.test.js copies into a fresh project.

import { type Prediction, Remote } from "hssm-client";

const remote = await Remote.connect(location.hash.slice(1));
const predictions: Prediction[] = await remote.predict(["a gorgeous, witty film"]);
document.querySelector("#label")?.append(...predictions.map(({ label }) => label));
