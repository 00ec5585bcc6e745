//! Predictions, as JSON.

use hssm_client::Prediction;
use serde_json::{Value, json};

/// Each has the keys of `infer --json`, and its `error_bound`.
pub(crate) fn to_json(predictions: &[Prediction]) -> String {
    let one = |prediction: &Prediction| {
        let mut object = json!(prediction);
        object["error_bound"] = prediction.error_bound.into();
        object
    };
    Value::from_iter(predictions.iter().map(one)).to_string()
}
