//! What the parts of the build share.

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
