//! Predictions, as JSON.

use hssm_client::{Error, Prediction};
use serde::Serialize;

use crate::failure::Result;

/// The `Prediction` of web/package/src/prediction.ts.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Answer<'a> {
    label: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<&'a [String]>,
    scores: &'a [f64],
    #[serde(skip_serializing_if = "Option::is_none")]
    confidence: Option<f64>,
    too_close_to_call: bool,
    error_bound: f64,
}

pub(crate) fn to_json(predictions: &[Prediction]) -> Result<String> {
    let answers = predictions.iter().map(|prediction| Answer {
        label: &prediction.label,
        value: prediction.value,
        labels: prediction.labels.as_deref(),
        scores: &prediction.scores,
        confidence: prediction.value.is_none().then_some(prediction.confidence),
        too_close_to_call: prediction.too_close_to_call,
        error_bound: prediction.error_bound,
    });
    let json = serde_json::to_string(&Vec::from_iter(answers));
    Ok(json.map_err(|cause| Error::Usage(cause.to_string()))?)
}
