//! Examples, and their features.

use hssm_client::{Example, Padded, Samples};
use wasm_bindgen::prelude::*;

use crate::bundle::Bundle;
use crate::failure::Result;

/// A list of texts or of numeric sequences.
#[wasm_bindgen]
#[derive(Default)]
pub struct Examples(pub(crate) Vec<Example>);

#[wasm_bindgen]
impl Examples {
    /// With none yet.
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a text.
    #[wasm_bindgen(js_name = addText)]
    pub fn add_text(&mut self, text: String) {
        self.0.push(text.into());
    }

    /// Adds steps of `width` values, one after another.
    #[wasm_bindgen(js_name = addSamples)]
    pub fn add_samples(&mut self, width: usize, values: Vec<f32>) -> Result<()> {
        self.0.push(Samples::new(width, values)?.into());
        Ok(())
    }

    /// As [`hssm_client::Bundle::encode_padded`].
    pub fn encode(&self, bundle: &Bundle, pad: Option<usize>) -> Result<Features> {
        Ok(Features(bundle.inner.encode_padded(&self.0, pad)?))
    }
}

/// A [`Padded`].
#[wasm_bindgen]
pub struct Features(pub(crate) Padded);

#[wasm_bindgen]
impl Features {
    /// The steps that each example is sent with.
    #[wasm_bindgen(getter)]
    pub fn steps(&self) -> usize {
        self.0.steps
    }

    /// How many examples lost their first steps.
    #[wasm_bindgen(getter)]
    pub fn cut(&self) -> usize {
        self.0.cut
    }

    /// Throws [`Padded::failure`], if there is one.
    pub fn check(&mut self) -> Result<()> {
        self.0.failure.take().map_or(Ok(()), |failure| Err(failure.into()))
    }
}
