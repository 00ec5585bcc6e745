//! Named matrices in safetensors, with JSON under the metadata key `hssm`.

use std::path::Path;

use hssm_core::files;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Result;
use crate::error::damaged;
use crate::matrix::{Matrix, Weights};
use crate::shape::Shape;

pub(crate) const VERSION: u32 = 1;
const KEY: &str = "hssm";
const MAX_BYTES: u64 = 1 << 30;

pub(crate) fn write(path: &Path, metadata: &impl Serialize, weights: &Weights) -> Result<()> {
    let content = || -> Result<_, Box<dyn std::error::Error>> {
        let to_bytes =
            |matrix: &Matrix| matrix.values.iter().flat_map(|v| v.to_le_bytes()).collect();
        let bytes: Vec<Vec<u8>> = weights.values().map(to_bytes).collect();
        let mut views = Vec::new();
        for ((name, matrix), bytes) in weights.iter().zip(&bytes) {
            views.push((name, TensorView::new(Dtype::F32, matrix.dims().into(), bytes)?));
        }
        let entry = (KEY.into(), serde_json::to_string(metadata)?);
        Ok(safetensors::serialize(views, Some([entry].into()))?)
    };
    Ok(files::write(path, &content().map_err(|cause| damaged("model", cause))?)?)
}

/// A vector is read as one row. `what` names the file in errors.
pub(crate) fn read<M: DeserializeOwned>(path: &Path, what: &'static str) -> Result<(M, Weights)> {
    let bytes = files::read(path, MAX_BYTES)?;
    let broken = |cause| damaged(what, format!("truncated or not safetensors ({cause})"));
    let (_, header) = SafeTensors::read_metadata(&bytes).map_err(broken)?;
    let json = header.metadata().iter().find_map(|entries| entries.get(KEY));
    let json = json.ok_or_else(|| damaged(what, format!("its metadata has no `{KEY}` entry")))?;
    let metadata = files::parse_versioned(what, VERSION, json.as_bytes())?;
    let mut weights = Weights::new();
    for (name, view) in SafeTensors::deserialize(&bytes).map_err(broken)?.iter() {
        let values = view.data().as_chunks().0.iter().copied().map(f32::from_le_bytes);
        if view.dtype() != Dtype::F32 || !values.clone().all(f32::is_finite) {
            return Err(damaged(what, format!("{name} must hold finite F32 values")));
        }
        let columns = view.shape().last().map_or(1, |&columns| columns.max(1));
        weights.insert(name.into(), Matrix { columns, values: values.collect() });
    }
    Ok((metadata, weights))
}

/// Takes out the matrices of a shape, checking their sizes.
pub(crate) fn take(all: &mut Weights, shape: &Shape, what: &'static str) -> Result<Weights> {
    let take = |(name, dims): (String, [usize; 2])| match all.remove(&name) {
        Some(matrix) if matrix.dims() == dims => Ok((name, matrix)),
        _ => Err(damaged(what, format!("it needs a tensor {name} of the shape {dims:?}"))),
    };
    shape.matrices().into_iter().map(take).collect()
}
