//! Finding columns by their headings.

use crate::error::excerpt;
use crate::rig::{Quantity, Unit};

/// How the headings of a stamp's two halves end.
const SECONDS: [&str; 3] = ["sec", "secs", "seconds"];
const NANOS: [&str; 6] = ["nanosec", "nanosecs", "nsec", "nsecs", "nanos", "nanoseconds"];

/// Something that a table may have a column for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub(crate) name: &'static str,
    pub(crate) quantity: Option<Quantity>,
    /// Other headings, in lower-case letters and digits, with spaces between them.
    pub(crate) aliases: &'static str,
}

impl Field {
    pub(crate) const TIME: Self = Self::new(
        "t",
        Quantity::Time,
        "time timestamp stamp ts times unixtime epoch datetime headerstamp sensortime sampletime scantime utime",
    );

    pub(crate) const fn new(name: &'static str, quantity: Quantity, aliases: &'static str) -> Self {
        Self { name, quantity: Some(quantity), aliases }
    }

    pub(crate) const fn unitless(name: &'static str, aliases: &'static str) -> Self {
        Self { name, quantity: None, aliases }
    }
}

/// Where a [`Field`] is in a table.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub(crate) index: usize,
    /// As the file spells it.
    pub(crate) name: String,
    /// Where the heading states one.
    pub(crate) unit: Option<Unit>,
    /// Of a time column that holds whole seconds, as ROS has them: the column of the nanoseconds.
    pub(crate) nanos: Option<Box<Column>>,
}

impl Column {
    /// A column of a table without headings.
    pub(crate) fn at(index: usize) -> Self {
        Self { index, name: format!("column {}", index + 1), unit: None, nanos: None }
    }
}

/// The heading row of a table.
#[derive(Clone, Debug)]
pub(crate) struct Headings(Vec<Heading>);

#[derive(Clone, Debug)]
struct Heading {
    text: String,
    /// What stands before any bracket, as [`Unit::spelling`] reduces it.
    stem: String,
    /// Each way to read it as a name and a unit: `range_rate_km_h` ends in `h`, `km_h` or `rate_km_h`.
    splits: Vec<(String, String)>,
    bracketed: Option<String>,
}

impl Heading {
    fn new(text: &str) -> Self {
        let text = text.trim_start_matches(['#', '%', '/', ' ']);
        let (stem, bracketed) = text.split_once(['[', '(']).unwrap_or((text, ""));
        // `rostopic echo -p` puts this before every name.
        let stem = excerpt(
            stem.split_once('.')
                .filter(|(start, _)| start.eq_ignore_ascii_case("field"))
                .map_or(stem, |(_, rest)| rest),
        );
        let word_starts = stem.char_indices().filter(|(_, c)| !c.is_alphanumeric() || c.is_uppercase());
        let splits =
            word_starts.map(|(at, _)| (Unit::spelling(&stem[..at]), Unit::spelling(&stem[at..]))).collect();
        let bracketed =
            Some(bracketed.trim_end_matches([']', ')', ' '])).filter(|unit| !Unit::spelling(unit).is_empty());
        Self {
            text: text.to_owned(),
            stem: Unit::spelling(&stem),
            splits,
            bracketed: bracketed.map(str::to_owned),
        }
    }

    /// Whether it is one of `names`, and then the unit that it ends in, if any.
    fn reads_as(&self, names: &str, quantity: Option<Quantity>) -> Option<Option<Unit>> {
        let is_named = |stem: &str| names.split(' ').any(|name| name == stem);
        let unit_of = |(stem, unit): &(String, String)| match quantity {
            _ if !is_named(stem) => None,
            Some(quantity) => quantity.unit_named(unit).map(Some),
            None => unit.starts_with("db").then_some(None),
        };
        if is_named(&self.stem) { Some(None) } else { self.splits.iter().find_map(unit_of) }
    }
}

impl Headings {
    pub(crate) fn new(cells: &[String]) -> Self {
        Self(cells.iter().map(|cell| Heading::new(cell)).collect())
    }

    /// Takes a row that stands under the headings as their units.
    pub(super) fn set_units(&mut self, cells: &[String]) {
        for (heading, cell) in
            self.0.iter_mut().zip(cells).filter(|(_, cell)| !Unit::spelling(cell).is_empty())
        {
            heading.bracketed = Some(cell.clone());
        }
    }

    /// Makes room for a first column that has no heading.
    pub(super) fn shift_right(&mut self) {
        self.0.insert(0, Heading::new(""));
    }

    /// Up to the last one that is not blank.
    pub(crate) fn len(&self) -> usize {
        self.0.iter().rposition(|heading| !heading.text.is_empty()).map_or(0, |last| last + 1)
    }

    /// For a message.
    pub(crate) fn list(&self, wanted: impl Fn(usize) -> bool) -> String {
        let named =
            self.0.iter().enumerate().filter(|(index, heading)| wanted(*index) && !heading.text.is_empty());
        named
            .take(40)
            .map(|(_, heading)| format!("`{}`", excerpt(&heading.text)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The columns headed `chosen`; or, without that, by the field's own name or else by an alias.
    fn candidates(&self, field: &Field, chosen: Option<&str>) -> Vec<(usize, Option<Unit>)> {
        let matching = |test: &dyn Fn(&Heading) -> Option<Option<Unit>>| -> Vec<_> {
            self.0.iter().enumerate().filter_map(|(index, heading)| Some((index, test(heading)?))).collect()
        };
        let by_name = |names: &str| matching(&|heading| heading.reads_as(names, field.quantity));
        let stated_unit =
            |heading: &Heading| heading.splits.iter().find_map(|(_, unit)| field.quantity?.unit_named(unit));
        let (first, second) = match chosen {
            Some(chosen) => (
                matching(&|heading| (heading.text == chosen).then(|| stated_unit(heading))),
                matching(&|heading| {
                    (heading.stem == Heading::new(chosen).stem).then(|| stated_unit(heading))
                }),
            ),
            None => (by_name(field.name), by_name(field.aliases)),
        };
        let mut found = if first.is_empty() { second } else { first };
        if field.name == Field::TIME.name && chosen.is_none() {
            if found.is_empty() {
                let is_bare = |index: &usize| SECONDS.contains(&self.0[*index].stem.as_str());
                found.extend((0..self.0.len()).filter(is_bare).map(|index| (index, None)));
                found.retain(|(index, _)| self.nanos_of(*index).is_some());
            }
            // Beside the sensor's stamp, `rostopic echo -p` gives the time of arrival.
            let is_header = |(index, _): &(usize, _)| self.0[*index].stem.starts_with("headerstamp");
            if found.iter().any(is_header) {
                found.retain(is_header);
            }
            let fractions: Vec<_> = found.iter().filter_map(|(index, _)| self.nanos_of(*index)).collect();
            found.retain(|(index, _)| !fractions.contains(index));
        }
        found
    }

    /// The column `stamp.nanosec` for `stamp.sec`, and the like.
    fn nanos_of(&self, seconds: usize) -> Option<usize> {
        let prefix = SECONDS.iter().find_map(|end| self.0[seconds].stem.strip_suffix(end))?;
        let is_nanos =
            |heading: &Heading| heading.stem.strip_prefix(prefix).is_some_and(|end| NANOS.contains(&end));
        self.0.iter().position(is_nanos)
    }

    pub(crate) fn has(&self, field: &Field, chosen: Option<&str>) -> bool {
        !self.candidates(field, chosen).is_empty()
    }

    /// The field's column, or why it is in doubt. With `unit_is_known`, a unit in the heading is not looked at.
    pub(crate) fn find(
        &self,
        field: &Field,
        chosen: Option<&str>,
        unit_is_known: bool,
    ) -> Result<Option<Column>, String> {
        let candidates = self.candidates(field, chosen);
        let (index, unit) = match candidates[..] {
            [] => return Ok(None),
            [only] => only,
            _ => {
                let rivals = self.list(|index| candidates.iter().any(|(candidate, _)| *candidate == index));
                return Err(format!("each of {rivals} could be the column `{}`", field.name));
            }
        };
        let Heading { text, bracketed, .. } = &self.0[index];
        let name = excerpt(text);
        let unit = match (field.quantity, bracketed) {
            _ if unit_is_known => None,
            (Some(quantity), Some(stated)) => Some(quantity.unit_named(stated).ok_or_else(|| {
                format!(
                    "the unit `{}` of the column `{name}` is none of {}",
                    excerpt(stated),
                    quantity.unit_names()
                )
            })?),
            _ => unit,
        };
        let nanos = self.nanos_of(index).filter(|_| field.name == Field::TIME.name);
        let nanos =
            nanos.map(|index| Box::new(Column { name: excerpt(&self.0[index].text), ..Column::at(index) }));
        Ok(Some(Column { index, name, unit, nanos }))
    }
}

/// Whether a cell names a unit that some column could be in.
pub(super) fn is_unit(cell: &str) -> bool {
    use Quantity::*;
    [Time, Length, Angle, Speed, AngularRate, Acceleration]
        .iter()
        .any(|quantity| quantity.unit_named(cell).is_some())
}
