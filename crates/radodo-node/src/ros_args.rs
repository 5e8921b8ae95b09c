//! `--ros-args`: the node's name, its remapped topics, and its parameters.

use std::ffi::OsString;

use anyhow::{Context, bail, ensure};
use radodo_topics::Frames;
use yaml_rust2::{Yaml, YamlLoader};

pub(crate) const HELP: &str = "\
After --ros-args: -r FROM:=TO, -r __ns:=/NAMESPACE, -r __node:=NAME, -p NAME:=VALUE, --params-file FILE
Parameters: odom_frame, base_frame, publish_tf, use_sim_time, sensor_timeout";

pub(crate) struct RosArgs {
    pub name: String,
    /// With a leading slash.
    pub namespace: String,
    remaps: Vec<(String, String)>,
    pub frames: Frames,
    pub publish_tf: bool,
    pub use_sim_time: bool,
    /// The seconds after which a topic counts as silent.
    pub sensor_timeout: f64,
}

/// The program's own arguments, and those between `--ros-args` and `--`.
pub(crate) fn split(all: impl Iterator<Item = OsString>) -> (Vec<OsString>, Vec<String>) {
    let (mut own, mut ros, mut is_ros) = (Vec::new(), Vec::new(), false);
    for argument in all {
        match argument.to_str() {
            Some("--ros-args") => is_ros = true,
            Some("--") if is_ros => is_ros = false,
            _ if is_ros => ros.push(argument.to_string_lossy().into_owned()),
            _ => own.push(argument),
        }
    }
    (own, ros)
}

impl RosArgs {
    pub(crate) fn parse(arguments: &[String]) -> anyhow::Result<Self> {
        let mut ros = Self {
            name: "radodo".into(),
            namespace: "/".into(),
            remaps: Vec::new(),
            frames: Frames::default(),
            publish_tf: true,
            use_sim_time: false,
            sensor_timeout: 1.0,
        };
        let (mut rules, mut parameters, mut arguments) = (Vec::new(), Vec::new(), arguments.iter());
        while let Some(flag) = arguments.next() {
            let mut value = || arguments.next().with_context(|| format!("{flag} needs a value"));
            match flag.as_str() {
                "-r" | "--remap" => rules.push(Rule::parse(value()?)?),
                "-p" | "--param" | "--params-file" => parameters.push((flag, value()?)),
                // Launch files pass these to every node.
                "--log-level" | "--log-file-name" | "--log-config-file" | "-e" | "--enclave" => {
                    value()?;
                }
                _ if flag.ends_with("-logs") => {}
                _ => bail!("`{flag}` is not a ROS argument. {HELP}"),
            }
        }
        // As in ROS: the name first, since rules can be meant for it, and of several rules the first.
        let first = |keys: &[&str], name: &str| {
            rules
                .iter()
                .find(|rule| rule.is_for(name) && keys.contains(&rule.key))
                .map(|rule| rule.value.to_owned())
        };
        ros.name = first(&["__node", "__name"], &ros.name).unwrap_or(ros.name);
        ros.namespace = first(&["__ns"], &ros.name).unwrap_or(ros.namespace);
        ensure!(ros.namespace.starts_with('/'), "the namespace `{}` must begin with a slash", ros.namespace);
        let remaps = rules.iter().filter(|rule| rule.is_for(&ros.name) && !rule.key.starts_with("__"));
        ros.remaps = remaps.map(|rule| (ros.expand(rule.key), ros.expand(rule.value))).collect();

        for (flag, text) in parameters {
            if flag == "--params-file" {
                let file =
                    YamlLoader::load_from_str(&radodo_io::read_text(text.as_ref() as &std::path::Path)?);
                for document in file.with_context(|| text.clone())? {
                    ros.set_all(&document, "").with_context(|| text.clone())?;
                }
            } else if let Some(rule) = Some(Rule::parse(text)?).filter(|rule| rule.is_for(&ros.name)) {
                let value = YamlLoader::load_from_str(rule.value).with_context(|| text.clone())?;
                ros.set(rule.key, value.first().unwrap_or(&Yaml::Null))?;
            }
        }
        ensure!(ros.frames.odom != ros.frames.base, "odom_frame and base_frame must differ");
        Ok(ros)
    }

    /// The node's name with its namespace.
    pub(crate) fn full_name(&self) -> String {
        self.expand(&self.name)
    }

    /// The absolute name of a topic or service, after remapping.
    pub(crate) fn resolve(&self, name: &str) -> String {
        let name = self.expand(name);
        self.remaps.iter().find(|(from, _)| *from == name).map_or(name, |(_, to)| to.clone())
    }

    fn expand(&self, name: &str) -> String {
        let namespace = self.namespace.trim_end_matches('/');
        match name.strip_prefix('~') {
            Some(private) => format!("{namespace}/{}{private}", self.name),
            None if name.starts_with('/') => name.to_owned(),
            None => format!("{namespace}/{name}"),
        }
    }

    /// `path` is what the keys above `tree` spell: a node's name, with wildcards.
    fn set_all(&mut self, tree: &Yaml, path: &str) -> anyhow::Result<()> {
        let entries = tree.as_hash().context("parameters must stand under NODE: ros__parameters:")?;
        for (key, value) in entries {
            let key = key.as_str().context("a key is not a name")?;
            if key != "ros__parameters" {
                self.set_all(value, &format!("{path}/{key}"))?;
            } else if matches(&parts(path), &parts(&self.full_name())) {
                for (name, value) in value.as_hash().into_iter().flatten() {
                    self.set(name.as_str().unwrap_or_default(), value)?;
                }
            }
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: &Yaml) -> anyhow::Result<()> {
        let must_be = |kind: &str| format!("the parameter {name} must be {kind}");
        let switch = || value.as_bool().with_context(|| must_be("true or false"));
        let frame = || value.as_str().filter(|name| !name.is_empty()).with_context(|| must_be("a name"));
        match name {
            "odom_frame" => self.frames.odom = frame()?.to_owned(),
            "base_frame" => self.frames.base = frame()?.to_owned(),
            "publish_tf" => self.publish_tf = switch()?,
            "use_sim_time" => self.use_sim_time = switch()?,
            "sensor_timeout" => {
                let seconds = value.as_f64().or(value.as_i64().map(|whole| whole as f64));
                self.sensor_timeout =
                    seconds.filter(|seconds| *seconds > 0.0).with_context(|| must_be("a positive number"))?;
            }
            // A file for all nodes holds the others' too.
            _ => crate::log("warning", format_args!("there is no parameter {name}")),
        }
        Ok(())
    }
}

/// `[NODE:]KEY:=VALUE`.
struct Rule<'a> {
    node: Option<&'a str>,
    key: &'a str,
    value: &'a str,
}

impl<'a> Rule<'a> {
    fn parse(text: &'a str) -> anyhow::Result<Self> {
        let (left, value) = text.split_once(":=").with_context(|| format!("`{text}` is not NAME:=VALUE"))?;
        let (node, key) = left.split_once(':').map_or((None, left), |(node, key)| (Some(node), key));
        Ok(Self { node, key, value })
    }

    fn is_for(&self, name: &str) -> bool {
        self.node.is_none_or(|node| node == name)
    }
}

fn parts(name: &str) -> Vec<&str> {
    name.split('/').filter(|part| !part.is_empty()).collect()
}

fn matches(pattern: &[&str], name: &[&str]) -> bool {
    match (pattern, name) {
        (["**", rest @ ..], _) => (0..=name.len()).any(|skipped| matches(rest, &name[skipped..])),
        ([wanted, rest @ ..], [part, others @ ..]) => {
            (wanted == part || *wanted == "*") && matches(rest, others)
        }
        _ => pattern.is_empty() && name.is_empty(),
    }
}
