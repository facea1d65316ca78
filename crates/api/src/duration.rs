//! A length of time, as manifests write it.

use std::{borrow::Cow, fmt, str::FromStr};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

pub(crate) const PATTERN: &str = "^([0-9]{1,6}[dhms])+$";

/// A whole number of seconds, written like `90s` or `1d12h`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Duration(u64);

const UNITS: [(char, u64); 4] = [('d', 86_400), ('h', 3_600), ('m', 60), ('s', 1)];

impl Duration {
    /// A duration of so many seconds.
    pub const fn from_seconds(seconds: u64) -> Duration {
        Duration(seconds)
    }

    /// The length in seconds.
    pub fn seconds(self) -> u64 {
        self.0
    }
}

impl FromStr for Duration {
    type Err = String;

    fn from_str(text: &str) -> Result<Duration, String> {
        let seconds = |part: &str| {
            let (unit, size) = UNITS.into_iter().find(|&(unit, _)| part.ends_with(unit))?;
            Some(u64::from(part.strip_suffix(unit)?.parse::<u32>().ok()?) * size)
        };
        let total: Option<u64> = text.split_inclusive(char::is_alphabetic).map(seconds).sum();
        let wrong = || format!("{text:?} is not a duration like 90s, 10m, 12h or 1d12h");
        total.filter(|_| !text.is_empty()).map(Duration).ok_or_else(wrong)
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut left = self.0;
        for (unit, size) in UNITS {
            if left >= size || self.0 == 0 && size == 1 {
                write!(f, "{}{unit}", left / size)?;
                left %= size;
            }
        }
        Ok(())
    }
}

impl TryFrom<String> for Duration {
    type Error = String;

    fn try_from(text: String) -> Result<Duration, String> {
        text.parse()
    }
}

impl From<Duration> for String {
    fn from(duration: Duration) -> String {
        duration.to_string()
    }
}

impl JsonSchema for Duration {
    fn schema_name() -> Cow<'static, str> {
        "Duration".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "pattern": PATTERN, "maxLength": 32})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_and_written_in_the_largest_units() {
        for (text, seconds, written) in [("90s", 90, "1m30s"), ("1d12h", 129_600, "1d12h"), ("0m", 0, "0s")] {
            let duration: Duration = text.parse().unwrap();
            assert_eq!((duration.seconds(), duration.to_string().as_str()), (seconds, written));
        }
        for text in ["", "10", "m", "1.5h", "-3s", "5ms", "1w", "5é"] {
            assert!(text.parse::<Duration>().is_err(), "{text}");
        }
    }
}
