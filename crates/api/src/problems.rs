//! Everything that is wrong with a manifest, reported at once.

use std::fmt;

/// One or more mistakes, each starting with the path of its field.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Problems(Vec<String>);

impl Problems {
    /// A single mistake.
    pub fn one(path: &str, message: impl fmt::Display) -> Problems {
        let mut problems = Problems::default();
        problems.add(path, message);
        problems
    }

    /// Adds a mistake.
    pub fn add(&mut self, path: &str, message: impl fmt::Display) {
        self.0.push(if path.is_empty() { message.to_string() } else { format!("{path}: {message}") });
    }

    /// An error, if there is any mistake.
    pub fn into_result(self) -> Result<(), Problems> {
        if self.0.is_empty() { Ok(()) } else { Err(self) }
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        f.write_str(&self.0[..self.0.len().min(SHOWN)].join("\n"))?;
        match self.0.len().checked_sub(SHOWN) {
            Some(more @ 1..) => write!(f, "\nand {more} more"),
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Problems {}
