//! Small binary files, built from their formats' descriptions.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, FloatType, Int64Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use safetensors::Dtype;
use safetensors::tensor::TensorView;

pub fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn npy(kind: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

pub fn safetensors(tensors: &[(&str, Dtype, &[usize], &[u8])]) -> Vec<u8> {
    let views = tensors.iter().map(|t| (t.0, TensorView::new(t.1, t.2.to_vec(), t.3).unwrap()));
    safetensors::serialize(views, None).unwrap()
}

/// Laid out like a Hugging Face split, with a row group for each row and a column of lists.
pub fn parquet(
    rows: &[(&str, i64)],
    classes: Option<[&str; 2]>,
    compression: Compression,
) -> Vec<u8> {
    let schema =
        "message rows { required int64 idx; optional binary sentence (UTF8); required int64 label;
        required group signal (LIST) { repeated group list { required float element; } } }";
    let metadata = classes.map(|names| {
        let info = serde_json::json!({"info": {"features": {"label": {"names": names, "_type": "ClassLabel"}}}});
        vec![KeyValue::new("huggingface".into(), info.to_string())]
    });
    let properties =
        WriterProperties::builder().set_compression(compression).set_key_value_metadata(metadata);
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema, properties.build().into()).unwrap();
    for (index, &(text, label)) in (0..).zip(rows) {
        let mut group = file.next_row_group().unwrap();
        for at in 0..4 {
            let mut column = group.next_column().unwrap().unwrap();
            match at {
                0 => column.typed::<Int64Type>().write_batch(&[index], None, None),
                1 => column.typed::<ByteArrayType>().write_batch(&[text.into()], Some(&[1]), None),
                2 => column.typed::<Int64Type>().write_batch(&[label], None, None),
                _ => column.typed::<FloatType>().write_batch(
                    &[0.5, index as f32],
                    Some(&[1, 1]),
                    Some(&[0, 1]),
                ),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

/// A model of `</s>`, `cat` and `né`, with 3- and 4-grams in 7 buckets. Row r is (r, r²).
pub fn fasttext(version: i32, quantised: bool) -> Vec<u8> {
    let settings = [793_712_314, version, 2, 5, 5, 1, 5, 1, 2, 2, 7, 3, 4, 100];
    let mut file: Vec<u8> = settings.iter().flat_map(|n| n.to_le_bytes()).collect();
    file.extend(1e-4_f64.to_le_bytes());
    file.extend([3, 3, 0].map(i32::to_le_bytes).concat());
    file.extend([30, -1].map(i64::to_le_bytes).concat());
    for word in ["</s>", "cat", "né"] {
        file.extend([word.as_bytes(), &[0], &10_i64.to_le_bytes(), &[0]].concat());
    }
    file.push(quantised.into());
    file.extend([10, 2].map(i64::to_le_bytes).concat());
    file.extend((0..10).flat_map(|row| floats(&[row as f32, (row * row) as f32])));
    // The output matrix, which the reader has no use for.
    file.push(0);
    file.extend([3, 2].map(i64::to_le_bytes).concat());
    file.extend(floats(&[0.0; 6]));
    file
}
