//! One table of a rig file, read key by key, with errors that point at the line.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Quantity, Unit};
use crate::Error;
use crate::error::excerpt;

/// A rig file's text.
#[derive(Clone, Copy)]
pub(super) struct Document<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
}

impl Document<'_> {
    pub(super) fn line(&self, span: Range<usize>) -> u64 {
        1 + self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() as u64
    }

    pub(super) fn error(&self, span: Range<usize>, message: impl std::fmt::Display) -> Error {
        Error::invalid(self.path, message).at_line(self.line(span))
    }
}

/// A table whose keys are all known. Their letter case is ignored.
pub(super) struct Section<'a> {
    document: Document<'a>,
    title: &'static str,
    span: Range<usize>,
    entries: Vec<(&'static str, &'a Spanned<DeValue<'a>>)>,
}

impl<'a> Section<'a> {
    pub(super) fn new(
        document: Document<'a>,
        title: &'static str,
        table: Spanned<&'a DeTable<'a>>,
        known: &[&'static str],
    ) -> Result<Self, Error> {
        let mut entries = Vec::new();
        for (key, value) in table.get_ref().iter() {
            let name = key.get_ref().to_lowercase();
            let Some(&known_key) = known.iter().find(|known| **known == name) else {
                let (name, nearest) = (excerpt(key.get_ref()), nearest(&name, known));
                let message =
                    format!("unknown key `{name}` in {title}; the nearest known one is `{nearest}`");
                return Err(document.error(key.span(), message));
            };
            if entries.iter().any(|(other, _)| *other == known_key) {
                return Err(document.error(key.span(), format!("{title} has `{known_key}` twice")));
            }
            entries.push((known_key, value));
        }
        Ok(Self { document, title, span: table.span(), entries })
    }

    fn get(&self, key: &str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.entries.iter().find(|(name, _)| *name == key).map(|(_, value)| *value)
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub(super) fn line(&self) -> u64 {
        self.document.line(self.span.clone())
    }

    /// An error at `key`, which is the subject of `predicate`.
    pub(super) fn error(&self, key: &str, predicate: impl std::fmt::Display) -> Error {
        let span = self.get(key).map_or(self.span.clone(), Spanned::span);
        self.document.error(span, format!("`{key}` in {} {predicate}", self.title))
    }

    pub(super) fn missing(&self, what: &str) -> Error {
        self.document.error(self.span.clone(), format!("{} needs {what}", self.title))
    }

    pub(super) fn table(
        &self,
        key: &str,
        title: &'static str,
        known: &[&'static str],
    ) -> Result<Option<Self>, Error> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let table = value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.error(key, format!("must be one table, {title}")))?;
        Self::new(self.document, title, Spanned::new(value.span(), table), known).map(Some)
    }

    /// An array of tables, or a single table.
    pub(super) fn tables(
        &self,
        key: &str,
        title: &'static str,
        known: &[&'static str],
    ) -> Result<Vec<Self>, Error> {
        let values = match self.get(key) {
            Some(value) => value.get_ref().as_array().map_or(std::slice::from_ref(value), |array| array),
            None => &[],
        };
        let section = |value: &'a Spanned<DeValue<'a>>| match value.get_ref() {
            DeValue::Table(table) => {
                Self::new(self.document, title, Spanned::new(value.span(), table), known)
            }
            _ => Err(self.error(key, format!("must be written as tables, each headed {title}"))),
        };
        values.iter().map(section).collect()
    }

    pub(super) fn text(&self, key: &str) -> Result<Option<String>, Error> {
        let Some(value) = self.get(key) else { return Ok(None) };
        match value.get_ref().as_str().map(str::trim) {
            Some(text) if !text.is_empty() && !text.contains(char::is_control) => Ok(Some(text.to_owned())),
            Some(_) => {
                Err(self.error(key, "is empty or holds a control character; in paths, write / for \\"))
            }
            None => Err(self.error(key, "must be a text in quotes")),
        }
    }

    pub(super) fn number(&self, key: &str) -> Result<Option<f64>, Error> {
        let read =
            |value| number(value).ok_or_else(|| self.error(key, "must be a finite number, such as 0.5"));
        self.get(key).map(read).transpose()
    }

    pub(super) fn numbers<const N: usize>(&self, key: &str) -> Result<Option<[f64; N]>, Error> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let numbers =
            value.get_ref().as_array().and_then(|array| array.iter().map(number).collect::<Option<Vec<_>>>());
        let wrong =
            || self.error(key, format!("must be {N} finite numbers in brackets, with decimal points"));
        numbers.and_then(|numbers| numbers.try_into().ok()).map(Some).ok_or_else(wrong)
    }

    pub(super) fn unit(&self, key: &str, quantity: Quantity) -> Result<Option<Unit>, Error> {
        let unknown = || self.error(key, format!("must be one of {}", quantity.unit_names()));
        self.text(key)?.map(|name| quantity.unit_named(&name).ok_or_else(unknown)).transpose()
    }

    /// A unit of time by its name, or as the seconds of a tick.
    pub(super) fn time_unit(&self, key: &str) -> Result<Option<Unit>, Error> {
        let Some(value) = self.get(key) else { return Ok(None) };
        let named = || Quantity::Time.unit_named(value.get_ref().as_str()?);
        let (names, (least, most)) = (Quantity::Time.unit_names(), Unit::TICKS.into_inner());
        let unknown = || {
            self.error(
                key,
                format!("must be one of {names}, or the seconds of a tick, from {least:e} to {most}"),
            )
        };
        number(value).map_or_else(named, Unit::of_tick).map(Some).ok_or_else(unknown)
    }

    /// A text, or a number as its text.
    pub(super) fn mark(&self, key: &str) -> Result<Option<String>, Error> {
        self.get(key).and_then(number).map_or_else(|| self.text(key), |number| Ok(Some(number.to_string())))
    }

    pub(super) fn says(&self, key: &str, word: &str) -> bool {
        self.text(key).is_ok_and(|text| text.is_some_and(|text| text.eq_ignore_ascii_case(word)))
    }

    pub(super) fn either<T: Copy>(&self, key: &str, choices: [(&str, T); 2]) -> Result<Option<T>, Error> {
        let Some(text) = self.text(key)? else { return Ok(None) };
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
        let unknown = || self.error(key, format!("must be \"{}\" or \"{}\"", choices[0].0, choices[1].0));
        chosen.map(|(_, choice)| Some(*choice)).ok_or_else(unknown)
    }

    /// Whether a key that holds a sign holds −1.
    pub(super) fn is_flipped(&self, key: &str) -> Result<bool, Error> {
        match self.get(key).map(number) {
            None | Some(Some(1.0)) => Ok(false),
            Some(Some(-1.0)) => Ok(true),
            Some(_) if key == "speed_sign" => Err(self.error(key, "must be 1 or -1, or \"unsigned\"")),
            Some(_) => Err(self.error(key, "must be 1 or -1")),
        }
    }

    pub(super) fn flipped_axes(&self, key: &str) -> Result<[bool; 3], Error> {
        let signs = self.numbers(key)?.unwrap_or([1.0; 3]);
        match signs.iter().all(|sign| sign.abs() == 1.0) {
            true => Ok(signs.map(|sign| sign < 0.0)),
            false => Err(self.error(key, "must hold 1 or -1 for each axis")),
        }
    }
}

fn number(value: &Spanned<DeValue<'_>>) -> Option<f64> {
    let number = match value.get_ref() {
        DeValue::Float(float) => float.as_str().parse().ok(),
        DeValue::Integer(integer) => {
            i64::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n as f64)
        }
        DeValue::String(text) => text.trim().parse().ok(),
        _ => None,
    };
    number.filter(|number: &f64| number.is_finite())
}

fn nearest(name: &str, known: &[&'static str]) -> &'static str {
    let name = excerpt(name);
    // Jaro-Winkler favours a shared beginning, which finds `rpy_deg` for `rpy`.
    let likeness =
        |key: &str| strsim::jaro_winkler(&name, key) + strsim::normalized_damerau_levenshtein(&name, key);
    known.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}
