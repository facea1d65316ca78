//! Finds the newest of objects that are numbered in order.
//!
//! A bucket can be listed from any key on. A directory can only be read whole, which takes longer with each iteration
//! of a run, so there the next names are tried one by one.

use std::{io, path::Path};

use crate::{
    Objects, Result,
    keys::{self, Series},
    objects::{Backend, on_disk},
};

fn existing(root: &Path, key: impl Fn(u64) -> String, first: u64, longest_gap: u64) -> io::Result<Vec<u64>> {
    let (mut found, mut number) = (Vec::<u64>::new(), first);
    while number - found.last().map_or(first, |last| last + 1) <= longest_gap {
        if root.join(key(number)).try_exists()? {
            found.push(number);
        }
        number += 1;
    }
    Ok(found)
}

impl Objects {
    /// The numbers from `first` on that exist, up to the first gap of more than `longest_gap`.
    pub(crate) async fn numbers_from(&self, series: Series, first: u64, longest_gap: u64) -> Result<Vec<u64>> {
        if let Backend::Directory(root) = &self.backend {
            let key = move |number| series.key(number);
            return on_disk(root.clone(), move |root| existing(root, key, first, longest_gap)).await;
        }
        let after = first.checked_sub(1).map(|before| series.key(before)).unwrap_or_default();
        let (keys, mut expected) = (self.list_all(series.prefix, &after).await?, first);
        let follows =
            |&number: &u64| number.saturating_sub(std::mem::replace(&mut expected, number + 1)) <= longest_gap;
        Ok(keys.iter().filter_map(|key| series.number(key)).take_while(follows).collect())
    }

    /// The number of the journal's newest record. `known` is one that existed earlier.
    pub(crate) async fn newest_record(&self, known: Option<u64>) -> Result<Option<u64>> {
        if let (Backend::Directory(root), Some(known)) = (&self.backend, known)
            && let Some(newest) = on_disk(root.clone(), move |root| existing(root, keys::record, known, 0)).await?.pop()
        {
            return Ok(Some(newest));
        }
        let mut after = String::new();
        loop {
            // More than one, for the stray files that copying a run between systems leaves.
            let (mut page, more) = self.list(keys::JOURNAL, &after, 8).await?;
            match (page.iter().find_map(|key| keys::record_sequence(key)), page.pop()) {
                (None, Some(last)) if more => after = last,
                (sequence, _) => return Ok(sequence),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_ends_at_a_long_gap() {
        let folder = tempfile::tempdir().unwrap();
        [2, 3, 6, 10].iter().for_each(|number| std::fs::write(folder.path().join(number.to_string()), "").unwrap());
        let from = |first, gap| existing(folder.path(), |number| number.to_string(), first, gap).unwrap();
        assert_eq!([from(2, 0), from(0, 1), from(0, 2), from(3, 3)], [&[2, 3][..], &[], &[2, 3, 6], &[3, 6, 10]]);
    }
}
