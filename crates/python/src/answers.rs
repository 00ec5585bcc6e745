//! Predictions on their way out.

use hssm_infer::Prediction;
use pyo3::prelude::*;

/// Each field of the predictions, as one list.
#[pyclass(frozen, module = "hssm._native")]
pub struct Answers(pub Vec<Prediction>);

#[pymethods]
impl Answers {
    fn labels(&self) -> Vec<&str> {
        self.each(|answer| answer.label.as_str())
    }

    fn label_sets(&self) -> Vec<Option<Vec<String>>> {
        self.each(|answer| answer.labels.clone())
    }

    fn values(&self) -> Vec<Option<f64>> {
        self.each(|answer| answer.value)
    }

    fn scores(&self) -> Vec<&[f64]> {
        self.each(|answer| &answer.scores[..])
    }

    fn error_bounds(&self) -> Vec<f64> {
        self.each(|answer| answer.error_bound)
    }

    fn too_close_to_call(&self) -> Vec<bool> {
        self.each(|answer| answer.too_close_to_call)
    }
}

impl Answers {
    fn each<'a, T>(&'a self, field: impl Fn(&'a Prediction) -> T) -> Vec<T> {
        self.0.iter().map(field).collect()
    }
}
