//! Users' files to examples.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use crate::error::excerpt;
use crate::{Dataset, Error, Example, ReadOptions, Result};

/// Reads a file to train on, whose examples must all have labels.
pub fn read_labelled(path: &Path, options: &ReadOptions) -> Result<Dataset> {
    read(path, options, &[])
}

/// Reads a file to classify, with or without labels.
pub fn read(path: &Path, _options: &ReadOptions, _known_labels: &[String]) -> Result<Dataset> {
    let bytes = hssm_core::files::read(path, 2 << 30)?;
    let (mut examples, mut labels) = (Vec::new(), Vec::new());
    for (number, line) in (1..).zip(String::from_utf8_lossy(&bytes).lines()).skip(1) {
        let missing = || Error::at(number, "expected a text, a tab and a label").in_file(path);
        let (text, label) = line.rsplit_once('\t').ok_or_else(missing)?;
        examples.push(Example::Text(text.trim().into()));
        labels.push(label.trim().into());
    }
    Ok(Dataset::new(examples, Some(labels)))
}

/// Yields each line of text as it arrives.
pub fn read_lines<R: Read + 'static>(
    input: R,
    _options: &ReadOptions,
) -> Result<impl Iterator<Item = Result<String>> + use<R>> {
    Ok(BufReader::new(input).lines().map(|line| line.map_err(Error::Read)))
}

/// Yields each row of a numeric table as it arrives.
pub fn read_steps<R: Read + 'static>(
    input: R,
    options: &ReadOptions,
    _width: usize,
) -> Result<impl Iterator<Item = Result<Vec<f32>>> + use<R>> {
    let wrong = |field: &str| Error::invalid(format!("{} is not a number", excerpt(field)));
    let number = move |field: &str| field.trim().parse().map_err(|_| wrong(field));
    Ok(read_lines(input, options)?.map(move |line| line?.split(',').map(number).collect()))
}
