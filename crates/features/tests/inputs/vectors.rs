use hssm_features::Result;
use hssm_features::vectors::Vectors;

use crate::fixtures::fasttext;
use crate::{assert_fails, save};

fn words(bytes: impl AsRef<[u8]>) -> Result<Vec<(String, Vec<f32>)>> {
    let (file, mut words) = (save("vectors", bytes), Vec::new());
    Vectors::open(&file.path)?
        .for_each_selected(|_, _| true, |word, vector| words.push((word.into(), vector.into())))?;
    Ok(words)
}

#[test]
fn vec_reads_with_or_without_its_header() {
    let body = "7 1 -2\na\u{A0}b 0.5 1e-1\n. . . 3 4\n";
    let expected = [("7", [1.0, -2.0]), ("a\u{A0}b", [0.5, 0.1]), (". . .", [3.0, 4.0])];
    let expected = expected.map(|(word, vector)| (word.to_owned(), vector.to_vec()));
    for text in [body.into(), format!("\u{FEFF}3 2\n{body}\n"), body.replace('\n', " \r\n")] {
        assert_eq!(words(&text).unwrap(), expected);
    }
}

#[test]
fn a_broken_vec_is_refused() {
    assert_fails(words("3 2\na 1 2\n"), &["promises 3 words", "there are 1"]);
    assert_fails(words("a 1 2\nb 1\n"), &["line 2", "2 numbers, found 1"]);
    assert_fails(words("a 1 2\nb 1 2 3\n"), &["line 2", "2 numbers, found 3"]);
    assert_fails(words("a 1 2\nb 1 nan\n"), &["line 2", "finite"]);
    assert_fails(words("just some words\n"), &["expected a fastText"]);
    assert_fails(words("a 1 2\rb 3 4\r"), &["CR alone"]);
    assert_fails(words(""), &["empty"]);
}

/// The buckets and vectors here are what fastText 0.9.2 gives for the same file.
#[test]
fn bin_averages_a_word_with_its_subwords() {
    for version in [11, 12] {
        let file = save("a.bin", fasttext(version, false));
        let vectors = Vectors::open(&file.path).unwrap();
        assert_eq!(vectors.dimension(), 2);
        assert_eq!(vectors.subwords().unwrap().buckets_of("né"), [4, 5, 2]);
        let expected = [("</s>", [0.0, 0.0]), ("cat", [5.333_333_5, 34.0]), ("né", [5.5, 35.5])];
        assert_eq!(
            words(fasttext(version, false)).unwrap(),
            expected.map(|(word, vector)| (word.to_owned(), vector.to_vec()))
        );

        let mut rows = Vec::new();
        vectors.for_each_bucket(|row| rows.push(row[0])).unwrap();
        assert_eq!(rows, [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0]);
        let unseen = vectors.subwords().unwrap().buckets_of("dog");
        let sum: f32 = unseen.iter().map(|&bucket| rows[bucket as usize]).sum();
        assert_eq!(sum / unseen.len() as f32, 7.2);
        let mut picked = Vec::new();
        vectors
            .for_each_selected(|rank, _| rank == 1, |word, _| picked.push(word.to_owned()))
            .unwrap();
        assert_eq!(picked, ["cat"]);
    }
}

#[test]
fn a_bin_that_cannot_be_used_is_refused() {
    assert_fails(words(fasttext(12, true)), &["quantised"]);
    assert_fails(words(fasttext(13, false)), &["format 13"]);
    assert_fails(words(&fasttext(12, false)[..180]), &["ends early"]);
}
