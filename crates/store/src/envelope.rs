//! JSON with a format version and a checksum.

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use crate::FORMAT;

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: u32,
    crc32: u32,
    #[serde(borrow)]
    content: &'a RawValue,
}

pub(crate) fn seal(content: &impl Serialize) -> Vec<u8> {
    let content = serde_json::value::to_raw_value(content).expect("stored types are JSON");
    let envelope = Envelope { format: FORMAT, crc32: crc32fast::hash(content.get().as_bytes()), content: &content };
    let mut bytes = serde_json::to_vec(&envelope).expect("an envelope is JSON");
    bytes.push(b'\n');
    bytes
}

/// The error completes a sentence that starts with the object's name.
pub(crate) fn open<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let envelope: Envelope = serde_json::from_slice(bytes).map_err(|error| format!("is damaged: {error}"))?;
    if envelope.format > FORMAT {
        return Err(format!("has format {}, and this release reads up to {FORMAT}; upgrade Kumite", envelope.format));
    }
    if crc32fast::hash(envelope.content.get().as_bytes()) != envelope.crc32 {
        return Err("is damaged: its checksum is wrong".into());
    }
    serde_json::from_str(envelope.content.get()).map_err(|error| format!("is damaged: {error}"))
}
