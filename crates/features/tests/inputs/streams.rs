use std::io::{self, Read};

use hssm_features::{Result, read_lines, read_steps};

use crate::{assert_fails, options, utf16};

fn steps(text: &str, flags: &str, width: usize) -> Result<Vec<Vec<f32>>> {
    read_steps(text.as_bytes(), &options(flags), width)?.collect()
}

/// Gives its bytes one at a time, and panics where a pipe would wait.
struct Pipe(std::vec::IntoIter<u8>);

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        buffer[0] = self.0.next().expect("read past the row that had arrived");
        Ok(1)
    }
}

#[test]
fn a_row_comes_without_waiting_for_the_next() {
    for text in ["7\n", "7\r", "\u{FEFF}7\r\n"] {
        for bytes in [text.into(), utf16(text, u16::to_le_bytes)] {
            let pipe = || Pipe(bytes.clone().into_iter());
            assert_eq!(
                read_steps(pipe(), &options(""), 1).unwrap().next().unwrap().unwrap(),
                [7.0]
            );
            assert_eq!(read_lines(pipe(), &options("")).unwrap().next().unwrap().unwrap(), "7");
        }
    }
}

#[test]
fn lines_survive_being_cut_anywhere() {
    let text = "\u{FEFF}é😀\r\n\r\nb\u{85}c\n";
    for bytes in [text.into(), utf16(text, u16::to_be_bytes)] {
        let lines = read_lines(Pipe(bytes.into_iter()), &options("")).unwrap().take(3);
        assert_eq!(lines.collect::<Result<Vec<_>>>().unwrap(), ["é😀", "", "b\u{85}c"]);
    }
    assert_fails(read_lines(io::empty(), &options("")).unwrap().next().unwrap(), &["empty"]);
    assert_fails(read_lines(io::repeat(b'a'), &options("")).unwrap().next().unwrap(), &["limit"]);
}

#[test]
fn every_way_of_saving_gives_the_same_steps() {
    for text in [
        "0.5,-2\n1234.5,4",
        "X,Y\r\n0.5,-2\r\n\r\n1.2345e3,4\r\n,\r\n",
        "Run 7, left arm\n\nx;y\n0,5;−2\n1.234,5;4\n",
        "sep=;\n0,5;-2;\n1\u{A0}234,5;4;\n",
        "0,5\t-2\n1234,5\t4\n",
        "\"0,5\",-2\n\"1234,5\",4\n",
        "0.5, -2\n\"1,234.5\", 4\n",
        " 0.5  -2\n1234.5 4\n",
        "Time (s),x,y,label\n12:00,0.5,-2,walk\n12:01,1234.5,4,walk\n",
        ",0,1\n0,0.5,-2\n1,1234.5,4\n",
    ] {
        assert_eq!(steps(text, "", 2).unwrap(), [[0.5, -2.0], [1234.5, 4.0]], "{text:?}");
    }
    assert_eq!(steps("b,who,a\n1,me,2\n", "", 2).unwrap(), [[1.0, 2.0]]);
    assert_eq!(steps("b,c,a\n1,2,3\n", "--text-column A,1", 2).unwrap(), [[3.0, 1.0]]);
    assert_eq!(steps("power\n0,5\n", "", 1).unwrap(), [[0.5]]);
}

#[test]
fn ambiguous_numbers_are_asked_about() {
    assert_fails(steps("1,234\t5\n", "", 2), &["line 1", "column 1", "--decimal"]);
    assert_eq!(steps("1,234\t5\n", "--decimal comma", 2).unwrap(), [[1.234, 5.0]]);
    assert_eq!(steps("1,234\t5\n", "--decimal point", 2).unwrap(), [[1234.0, 5.0]]);
    assert_fails(steps("1.234;5\n0,5;6\n", "", 2), &["line 2", "--decimal"]);
    assert_fails(steps("0,5\n", "", 1), &["line 1", "--decimal comma"]);
    assert_eq!(steps("0,5\n", "--decimal comma", 1).unwrap(), [[0.5]]);
}

#[test]
fn a_bad_step_is_never_skipped() {
    assert_fails(steps("1,oops\n3,4\n", "", 2), &["line 1", "column 2", "\"oops\""]);
    assert_fails(steps("1,2\nx,y\n", "", 2), &["line 2", "not a number"]);
    assert_fails(steps("NaN,NaN\n", "", 2), &["line 1", "finite"]);
    assert_fails(steps("1,2\n3\n", "", 2), &["line 2", "expected 2 values, found 1"]);
    assert_fails(steps("1,2,3\n", "", 2), &["takes 2 values", "found 3", "--text-column"]);
    assert_fails(steps("x,y\n", "", 2), &["only a header"]);

    let mut reader = read_steps("Title\nx,y\n1,2\n\n3,4\n".as_bytes(), &options(""), 2).unwrap();
    assert_eq!(reader.by_ref().count(), 2);
    let notes =
        ["skipped 2 lines (a title or header), the first at line 1", "skipped line 4 (empty)"];
    assert_eq!(reader.take_notes(), notes);
}
