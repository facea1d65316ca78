//! The journal: a run's events in order, each with the state that it leads to.

use std::sync::{Arc, Mutex};

use jiff::Timestamp;
use kumite_plan::{Event, Stale, State};
use serde::{Deserialize, Serialize};

use crate::{Objects, Put, Result, envelope, keys};

/// Far above any record that Kumite writes. One that is longer reads as cut short.
const RECORD_LIMIT: u64 = 1 << 20;

/// One entry of the journal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// Its place, from 0.
    pub sequence: u64,
    /// When it was written.
    pub time: Timestamp,
    /// What happened.
    pub event: Event,
    /// The run afterwards. So the newest record is all that anyone needs to read.
    pub state: State,
}

pub(crate) struct Journal {
    objects: Objects,
    /// The record read or written last, to save fetching it again.
    known: Mutex<Option<Arc<Record>>>,
}

impl Journal {
    pub fn new(objects: Objects) -> Journal {
        Journal { objects, known: Mutex::new(None) }
    }

    fn known(&self) -> std::sync::MutexGuard<'_, Option<Arc<Record>>> {
        self.known.lock().expect("nothing panics with the lock held")
    }

    pub async fn read(&self, sequence: u64) -> Result<Record> {
        let key = keys::record(sequence);
        let bytes = self.objects.get_start(&key, Some(RECORD_LIMIT)).await?;
        let record = bytes.ok_or_else(|| "is missing".to_owned()).and_then(|bytes| envelope::open::<Record>(&bytes));
        let record = record.map_err(|problem| self.objects.damaged(&key, problem))?;
        if record.sequence != sequence {
            return Err(self.objects.damaged(&key, "is a copy of another record"));
        }
        Ok(record)
    }

    pub async fn head(&self) -> Result<Option<Arc<Record>>> {
        let known = self.known().as_ref().map(|record| record.sequence);
        let Some(sequence) = self.objects.newest_record(known).await? else {
            *self.known() = None;
            return Ok(None);
        };
        let known = self.known().clone().filter(|record| record.sequence == sequence);
        let record = match known {
            Some(record) => record,
            None => Arc::new(self.read(sequence).await?),
        };
        *self.known() = Some(record.clone());
        Ok(Some(record))
    }

    /// Appends `event`, unless other writers' records have made it stale.
    pub async fn commit(&self, event: &Event) -> Result<Result<Arc<Record>, Stale>> {
        let mut head = self.head().await?;
        loop {
            let time = Timestamp::now();
            let Ok(state) = State::apply(head.as_ref().map(|head| &head.state), event, time) else {
                return Ok(Err(Stale));
            };
            let sequence = head.map_or(0, |head| head.sequence + 1);
            let record = Arc::new(Record { sequence, time, event: event.clone(), state });
            if self.objects.create(&keys::record(sequence), &envelope::seal(record.as_ref())).await? == Put::Created {
                *self.known() = Some(record.clone());
                return Ok(Ok(record));
            }
            head = Some(Arc::new(self.read(sequence).await?));
        }
    }
}
