//! Definitions in OMG IDL, as far as ROS 2 uses it: modules, structs, typedefs, constants and annotations.

use std::collections::HashMap;
use std::iter::Peekable;

use super::schema::{Member, Schema, Shape};
use crate::error::{Error, printable};

/// ROS 2 nests three deep. This bounds the length of a type's name.
const MAX_MODULES: usize = 8;
const MAX_NAME_BYTES: usize = 256;

/// Bags put a line `IDL: <type>` before each file.
pub(super) fn is_idl(text: &str) -> bool {
    text.lines()
        .map(str::trim)
        .any(|line| line.starts_with("IDL: ") || line.starts_with("module ") && line.contains('{'))
}

pub(super) fn parse(text: &str) -> Result<Schema, Error> {
    let mut parser = Parser { tokens: Tokens(text).peekable(), last: "", aliases: HashMap::new() };
    let schema = parser.definitions();
    schema.ok_or_else(|| {
        Error::Malformed(format!("its IDL definition cannot be read at `{}`", printable(parser.last)))
    })
}

/// Names, numbers, strings and single marks, without comments and the lines between files.
struct Tokens<'a>(&'a str);

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
        loop {
            let text = self.0.trim_start();
            let first = text.chars().next()?;
            let length = if ["//", "#", "==", "IDL: "].iter().any(|start| text.starts_with(start)) {
                self.0 = text.split_once('\n')?.1;
                continue;
            } else if let Some(comment) = text.strip_prefix("/*") {
                self.0 = comment.split_once("*/")?.1;
                continue;
            } else if first == '"' || first == '\'' {
                let mut escaped = false;
                let closes = |c| {
                    let was_escaped = escaped;
                    escaped = c == '\\' && !was_escaped;
                    c == first && !was_escaped
                };
                text[1..].find(closes)? + 2
            } else if is_word(first) {
                text.find(|c| !is_word(c)).unwrap_or(text.len())
            } else {
                first.len_utf8()
            };
            self.0 = &text[length..];
            return Some(&text[..length]);
        }
    }
}

struct Parser<'a> {
    tokens: Peekable<Tokens<'a>>,
    last: &'a str,
    aliases: HashMap<String, (String, Shape)>,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Option<&'a str> {
        self.last = self.tokens.next()?;
        Some(self.last)
    }

    fn name(&mut self) -> Option<&'a str> {
        self.next().filter(|name| name.len() <= MAX_NAME_BYTES)
    }

    fn takes(&mut self, token: &str) -> bool {
        self.tokens.next_if_eq(&token).is_some()
    }

    fn expect(&mut self, token: &str) -> Option<()> {
        (self.next()? == token).then_some(())
    }

    fn skip_past(&mut self, token: &str) -> Option<()> {
        while self.next()? != token {}
        Some(())
    }

    fn skip_annotations(&mut self) -> Option<()> {
        while self.takes("@") {
            self.next()?;
            let mut depth = usize::from(self.takes("("));
            while depth > 0 {
                let token = self.next()?;
                depth = depth + usize::from(token == "(") - usize::from(token == ")");
            }
        }
        Some(())
    }

    fn definitions(&mut self) -> Option<Schema> {
        let (mut schema, mut modules) = (Schema::new(), Vec::new());
        loop {
            self.skip_annotations()?;
            match self.next() {
                None => return Some(schema),
                Some("module") if modules.len() < MAX_MODULES => {
                    modules.push(self.name()?);
                    self.expect("{")?;
                }
                Some("struct") => {
                    let name = ros_name(&[&modules[..], &[self.name()?]].concat().join("::"));
                    self.expect("{")?;
                    let mut members = Vec::new();
                    while !self.takes("}") {
                        members.extend(self.declaration()?);
                    }
                    schema.insert(name, members);
                }
                Some("typedef") => {
                    let aliases = self.declaration()?;
                    self.aliases
                        .extend(aliases.into_iter().map(|alias| (alias.name, (alias.kind, alias.shape))));
                }
                Some("const" | "enum") => self.skip_past(";")?,
                Some("}") => drop(modules.pop()?),
                Some(";") => {}
                Some(_) => return None,
            }
        }
    }

    /// A type and the names that it is given to: `double a, b[3];`.
    fn declaration(&mut self) -> Option<Vec<Member>> {
        self.skip_annotations()?;
        let (kind, shape) = if self.takes("sequence") {
            self.expect("<")?;
            let (kind, _) = self.simple_type().filter(|(_, shape)| *shape == Shape::Single)?;
            self.skip_past(">")?;
            (kind, Shape::List(None))
        } else {
            self.simple_type()?
        };
        let mut members = Vec::new();
        loop {
            let mut member = Member { name: self.name()?.to_owned(), kind: kind.clone(), shape };
            if shape == Shape::Single && self.takes("[") {
                member.shape = Shape::List(Some(self.next()?.parse().ok()?));
                self.expect("]")?;
            }
            members.push(member);
            if !self.takes(",") {
                return self.expect(";").map(|()| members);
            }
        }
    }

    fn simple_type(&mut self) -> Option<(String, Shape)> {
        let sign = if self.takes("unsigned") { "u" } else { "" };
        let kind = match self.name()? {
            "short" => format!("{sign}int16"),
            "long" if self.takes("long") => format!("{sign}int64"),
            "long" => format!("{sign}int32"),
            "float" => "float32".into(),
            "double" => "float64".into(),
            "boolean" | "octet" => "uint8".into(),
            name => match name.rsplit("::").next().and_then(|own| self.aliases.get(own)) {
                Some(alias) => return Some(alias.clone()),
                None => ros_name(name),
            },
        };
        // A string's bound.
        if self.takes("<") {
            self.skip_past(">")?;
        }
        Some((kind, Shape::Single))
    }
}

fn ros_name(scoped: &str) -> String {
    scoped.trim_start_matches(':').replace("::", "/").replace("/msg/", "/")
}
