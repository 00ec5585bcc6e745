/** The answer for one example. */
export interface Prediction {
  /** The class with the highest score. For a regression, the value as the command prints it. */
  label: string;
  /** What a regression predicts. */
  value?: number;
  /** The labels that a multi-label model gives. */
  labels?: string[];
  /** One for each of the bundle's labels. */
  scores: number[];
  /** The probability of the label, or of the least sure of several. A regression has none. */
  confidence?: number;
  /** Whether encryption's noise could have changed the answer. */
  tooCloseToCall: boolean;
  /** The plan's bound on the error of each score. */
  errorBound: number;
}

export function parsePredictions(json: string): Prediction[] {
  return JSON.parse(json) as Prediction[];
}
