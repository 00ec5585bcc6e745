//! Single tensors of a safetensors file, which may be far too large to read whole.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use half::{bf16, f16};
use safetensors::Dtype;
use safetensors::tensor::{Metadata, TensorInfo};

pub(super) const MAX_HEADER_BYTES: u64 = 100 << 20;
pub(super) const MAX_TENSOR_BYTES: usize = 8 << 30;
const DAMAGED: &str = "it is truncated or not safetensors; download it again";

pub(super) type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub(super) struct Tensors {
    file: File,
    header: Metadata,
    /// Where the first tensor begins.
    start: u64,
}

impl Tensors {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path)?;
        let mut length = [0; 8];
        file.read_exact(&mut length).map_err(|_| DAMAGED)?;
        let length = u64::from_le_bytes(length);

        let mut header = Vec::new();
        file.by_ref().take(length.min(MAX_HEADER_BYTES)).read_to_end(&mut header)?;
        let header = serde_json::from_slice(&header).map_err(|_| DAMAGED)?;
        Ok(Self { file, header, start: length.saturating_add(8) })
    }

    pub fn names(&self) -> Vec<String> {
        self.header.offset_keys()
    }

    pub fn info(&self, name: &str) -> Option<&TensorInfo> {
        self.header.info(name)
    }

    /// The values of a tensor, of which an 8-bit one has no scale.
    pub fn numbers(&self, name: &str) -> Result<Vec<f32>> {
        let (dtype, bytes) = self.read(name)?;
        Ok(match dtype {
            Dtype::F64 => decode(&bytes, |value| f64::from_le_bytes(value) as f32),
            Dtype::F32 => decode(&bytes, f32::from_le_bytes),
            Dtype::F16 => decode(&bytes, |value| f16::from_le_bytes(value).into()),
            Dtype::BF16 => decode(&bytes, |value| bf16::from_le_bytes(value).into()),
            Dtype::I8 => decode(&bytes, |value| i8::from_le_bytes(value).into()),
            other => Err(format!("{name} has the type {other:?}; save it as F32, F16 or BF16"))?,
        })
    }

    pub fn integers(&self, name: &str) -> Result<Vec<i64>> {
        let (dtype, bytes) = self.read(name)?;
        Ok(match dtype {
            Dtype::I64 | Dtype::U64 => decode(&bytes, i64::from_le_bytes),
            Dtype::I32 | Dtype::U32 => decode(&bytes, |value| i32::from_le_bytes(value).into()),
            other => Err(format!("{name} has the type {other:?}; save it as I32 or I64"))?,
        })
    }

    fn read(&self, name: &str) -> Result<(Dtype, Vec<u8>)> {
        let &TensorInfo { dtype, data_offsets: (start, end), .. } =
            self.info(name).ok_or(DAMAGED)?;
        if self.start.saturating_add(end as u64) > self.file.metadata()?.len() {
            return Err(DAMAGED.into());
        }
        if end - start > MAX_TENSOR_BYTES {
            return Err(too_large(name));
        }

        let (mut file, mut bytes) = (&self.file, vec![0; end - start]);
        file.seek(SeekFrom::Start(self.start + start as u64))?;
        file.read_exact(&mut bytes)?;
        Ok((dtype, bytes))
    }
}

pub(super) fn too_large(name: &str) -> Box<dyn std::error::Error> {
    format!("{name} takes over {MAX_TENSOR_BYTES} bytes; use a smaller model").into()
}

fn decode<const N: usize, T>(bytes: &[u8], value: impl Fn([u8; N]) -> T) -> Vec<T> {
    bytes.as_chunks().0.iter().copied().map(value).collect()
}
