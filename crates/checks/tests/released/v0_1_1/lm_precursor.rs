//! What `hssm-lm-precursor` 0.1.1 added.

use hssm_lm_precursor::Options;

use crate::claims::fields;

fn options() {
    fields!(Options { blocks: usize, .. });
}
