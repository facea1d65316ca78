//! TensorBoard's event files: framed protocol buffers, of which scalars need only a few fields.
//!
//! A store cannot append, so each file holds what has happened since the one before it.

use crate::{
    Record, Result, Run,
    history::{DIGEST_RECORDS, figures},
    keys,
};

fn masked_crc32c(bytes: &[u8]) -> [u8; 4] {
    let shift = |crc: u32, _| (crc >> 1) ^ (0x82f6_3b78 * (crc & 1));
    let crc = !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift));
    crc.rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes()
}

fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number > 0x7f {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

fn delimited(field: u8, content: &[u8]) -> Vec<u8> {
    [&[field << 3 | 2][..], &varint(content.len() as u64), content].concat()
}

/// An `Event` with its wall time, step and one more field, in its frame.
fn event(record: &Record, step: u32, field: &[u8]) -> Vec<u8> {
    let time = record.time.as_millisecond() as f64 / 1000.0;
    let event = [&[1 << 3 | 1][..], &time.to_le_bytes(), &[2 << 3], &varint(step.into()), field].concat();
    let length = (event.len() as u64).to_le_bytes();
    [&length[..], &masked_crc32c(&length), &event, &masked_crc32c(&event)].concat()
}

/// One value of a `Summary`.
fn scalar(tag: &str, value: f64) -> Vec<u8> {
    delimited(1, &[&delimited(1, tag.as_bytes())[..], &[2 << 3 | 5], &(value as f32).to_le_bytes()].concat())
}

fn summary(record: &Record) -> Option<Vec<u8>> {
    let (iteration, groups) = figures(record)?;
    let mut values = Vec::new();
    for (group, row) in groups {
        for (name, value) in row {
            values.extend(value.as_f64().into_iter().flat_map(|value| scalar(&format!("{group}/{name}"), value)));
            for baseline in value.as_array().into_iter().flatten() {
                values.extend(scalar(&format!("{name}/{}", baseline["player"].as_str()?), baseline["score"].as_f64()?));
            }
        }
    }
    Some(event(record, iteration, &delimited(5, &values)))
}

impl Run {
    /// Writes the figures up to `head` that TensorBoard does not have yet.
    pub async fn write_events(&self, head: &Record) -> Result<()> {
        let oldest = head.sequence.saturating_sub(DIGEST_RECORDS);
        let first =
            self.objects().numbers_from(keys::EVENT_FILES, oldest + 1, DIGEST_RECORDS).await?.pop().unwrap_or(oldest);
        let (mut bytes, mut end) = (event(head, 0, &delimited(3, b"brain.Event:2")), None);
        for sequence in first..=head.sequence {
            if let Some(event) = summary(&self.record(sequence).await?) {
                bytes.extend(event);
                end = Some(sequence + 1);
            }
        }
        // Two writers that have seen the same figures pick the same name.
        let Some(end) = end else { return Ok(()) };
        self.objects().create(&keys::EVENT_FILES.key(end), &bytes).await.map(drop)
    }
}
