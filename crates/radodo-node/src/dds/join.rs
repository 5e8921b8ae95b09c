//! Joining the ROS graph, as the environment and the parameters ask.

use std::env;
use std::net::Ipv4Addr;

use anyhow::{Context as _, bail};
use ros2_client::dds::rustdds::DomainParticipantBuilder;
use ros2_client::{Context, Node, NodeName, NodeOptions, ParameterValue, ServiceMapping};

use crate::ros_args::RosArgs;

/// Higher ones have no UDP ports.
const MAX_DOMAIN: u16 = 232;

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default().trim().to_owned()
}

pub(super) fn join(ros: &RosArgs) -> anyhow::Result<(Context, Node)> {
    let name = NodeName::new(&ros.namespace, &ros.name);
    let name = name.with_context(|| format!("`{}` cannot be a node's name", ros.full_name()))?;
    let domain = match variable("ROS_DOMAIN_ID").as_str() {
        "" => 0,
        text => text.parse().ok().filter(|domain| *domain <= MAX_DOMAIN).with_context(|| {
            format!("ROS_DOMAIN_ID is `{text}`, but must be a number from 0 to {MAX_DOMAIN}")
        })?,
    };
    let is_local = match variable("ROS_AUTOMATIC_DISCOVERY_RANGE").as_str() {
        "LOCALHOST" | "OFF" => true,
        "" | "SUBNET" | "SYSTEM_DEFAULT" => variable("ROS_LOCALHOST_ONLY") == "1",
        other => bail!("ROS_AUTOMATIC_DISCOVERY_RANGE is `{other}`, which ROS does not know"),
    };
    let mut participant = DomainParticipantBuilder::new(domain);
    if is_local {
        participant = participant.with_only_networks([Ipv4Addr::LOCALHOST]);
    }
    let context = Context::from_domain_participant(participant.build().context("cannot start DDS")?)?;
    let node = context.new_node(name, options(ros))?;
    let reach = if is_local { ", on this host only" } else { "" };
    crate::log("info", format_args!("{} runs in domain {domain}{reach}", ros.full_name()));
    Ok((context, node))
}

/// The parameters can be read, but not changed.
fn options(ros: &RosArgs) -> NodeOptions {
    let parameters = [
        ("odom_frame", ParameterValue::String(ros.frames.odom.clone())),
        ("base_frame", ParameterValue::String(ros.frames.base.clone())),
        ("publish_tf", ParameterValue::Boolean(ros.publish_tf)),
        ("use_sim_time", ParameterValue::Boolean(ros.use_sim_time)),
        ("sensor_timeout", ParameterValue::Double(ros.sensor_timeout)),
    ];
    let options = NodeOptions::new().enable_rosout(false);
    let options =
        parameters.iter().fold(options, |all, (name, value)| all.declare_parameter(name, value.clone()));
    options.parameter_validator(Box::new(move |name, value| {
        let is_unchanged = parameters.iter().any(|(known, own)| *known == name && own == value);
        is_unchanged.then_some(()).ok_or_else(|| "it is read only at the start".to_owned())
    }))
}

/// Each middleware has its own way to pair a reply with its request.
pub(super) fn service_mapping() -> ServiceMapping {
    match variable("RMW_IMPLEMENTATION").contains("cyclone") {
        true => ServiceMapping::Cyclone,
        false => ServiceMapping::Enhanced,
    }
}
