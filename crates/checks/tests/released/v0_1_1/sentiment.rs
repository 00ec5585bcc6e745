//! What `hssm-sentiment` 0.1.1 added.

use hssm_sentiment::{WEIGHTS, client_file};

fn free_items() {
    let _: &'static [u8] = WEIGHTS;
    let _: fn(&str) -> Option<&'static [u8]> = client_file;
}
