//! A bag as its topics and their messages, whatever the container and however many files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use radodo_ros::Encoding;

use super::container::{Container, Fault, Message, Topic};
use super::files::{self, Part};
use crate::error::{Error, Warning};

#[derive(Debug)]
pub(crate) struct Bag {
    pub path: PathBuf,
    /// In order of name.
    pub topics: Vec<Topic>,
    parts: Vec<Part>,
    warnings: Vec<Warning>,
}

impl Bag {
    /// `None` if `path` is not a bag.
    pub(crate) fn open(path: &Path) -> Result<Option<Arc<Self>>, Error> {
        let mut warnings = Vec::new();
        let parts = files::find(path, &mut warnings)?
            .into_iter()
            .map(Part::prepare)
            .collect::<Result<Vec<_>, _>>()?;
        let mut topics = Vec::new();
        for part in &parts {
            match topics_of(part) {
                Ok(more) => topics.extend(more),
                // The last part of a split bag may have been no more than begun.
                Err((Fault::Cut, _)) if !topics.is_empty() => {}
                Err((fault, place)) => return Err(fault.into_error(&part.path, place)),
            }
            topics.sort_by(|a: &Topic, b| a.name.cmp(&b.name));
            topics.dedup_by(|a, b| a.is_named(&b.name));
        }
        Ok((!parts.is_empty()).then(|| Arc::new(Self { path: path.to_owned(), topics, parts, warnings })))
    }

    pub(crate) fn topic(&self, name: &str) -> Option<&Topic> {
        self.topics.iter().find(|topic| topic.is_named(name))
    }

    #[cfg(feature = "datasets")]
    pub(crate) fn first_file(&self) -> &Path {
        &self.parts[0].path
    }

    /// Zero if the topic has no message.
    #[cfg(feature = "datasets")]
    pub(crate) fn first_record_time(self: &Arc<Self>, topic: &str) -> Result<radodo_geometry::Stamp, Error> {
        Ok(self.messages(vec![topic.to_owned()]).next()?.map(|message| message.recorded).unwrap_or_default())
    }

    pub(super) fn kind(&self) -> &'static str {
        let is_ros1 = self.topics.iter().any(|topic| topic.encoding == Some(Encoding::Ros1));
        if is_ros1 { "ROS 1 bag" } else { "ROS 2 bag" }
    }

    /// The file `name` among the bag's files, or beside the folder that is a ROS 2 bag.
    pub(super) fn beside(&self, name: &str) -> Option<PathBuf> {
        let own = files::folder_of(&self.path);
        let outer = own.join(files::METADATA).exists().then(|| own.join(".."));
        [own].into_iter().chain(outer).map(|folder| folder.join(name)).find(|path| path.exists())
    }

    /// The topics and their types, a line each.
    pub(crate) fn listing(&self) -> String {
        if self.topics.is_empty() {
            return "The bag has no topics".to_owned();
        }
        let line =
            |topic: &Topic| format!("\n  {} ({})", topic.name.escape_debug(), topic.kind.escape_debug());
        format!("The bag has these topics:{}", self.topics.iter().map(line).collect::<String>())
    }

    pub(super) fn messages(self: &Arc<Self>, wanted: Vec<String>) -> Messages {
        Messages { bag: self.clone(), wanted, part: 0, open: None, warnings: self.warnings.clone() }
    }
}

fn topics_of(part: &Part) -> Result<Vec<Topic>, (Fault, Option<String>)> {
    let mut file = part.readable.open(&[]).map_err(|fault| (fault, None))?;
    // With no topic wanted, this passes over the whole file.
    let outcome = if file.channels().1 { Ok(None) } else { file.next() };
    let topics: Vec<_> = file.channels().0.topics().cloned().collect();
    match outcome {
        Err(Fault::Cut) if !topics.is_empty() => Ok(topics),
        Err(fault) => Err((fault, Some(file.place()))),
        Ok(_) => Ok(topics),
    }
}

/// One pass over some topics of a bag, each in the order in which it was recorded.
pub(super) struct Messages {
    bag: Arc<Bag>,
    wanted: Vec<String>,
    part: usize,
    open: Option<Box<dyn Container>>,
    pub warnings: Vec<Warning>,
}

impl Messages {
    pub(super) fn next(&mut self) -> Result<Option<Message>, Error> {
        while self.part < self.bag.parts.len() {
            let outcome = self.next_in_part();
            let path = &self.bag.parts[self.part].path;
            let place = || self.open.as_ref().map(|file| file.place());
            match outcome {
                Ok(Some(message)) => return Ok(Some(message)),
                Ok(None) => {}
                Err(Fault::Cut) => {
                    let place = place().map(|place| format!(" ({place})")).unwrap_or_default();
                    let message =
                        format!("is cut off or was never closed{place}; every whole message is read");
                    self.warnings.push(Warning::new(path, message));
                }
                Err(fault) => return Err(fault.into_error(path, place())),
            }
            self.open = None;
            self.part += 1;
        }
        Ok(None)
    }

    fn next_in_part(&mut self) -> Result<Option<Message>, Fault> {
        let file = match &mut self.open {
            Some(file) => file,
            none => none.insert(self.bag.parts[self.part].readable.open(&self.wanted)?),
        };
        let message = file.next()?;
        #[cfg(any(feature = "mcap", feature = "sqlite"))]
        let message = message.map(super::unpack::message).transpose()?;
        Ok(message)
    }

    pub(super) fn progress(&self) -> f64 {
        let within = self.open.as_ref().map_or(0.0, |file| file.progress().clamp(0.0, 1.0));
        (self.part as f64 + within) / self.bag.parts.len() as f64
    }
}
