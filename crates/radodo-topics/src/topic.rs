//! What is published, and under which name.

/// One kind of output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Topic {
    /// The pose that never jumps, and the twist.
    Odometry,
    /// The twist alone.
    Twist,
    /// The pose alone.
    Pose,
    /// The pose as a transform.
    Tf,
    /// The sensors' mountings.
    TfStatic,
    /// How the estimate and each sensor stand.
    Diagnostics,
    /// A scan's static detections.
    StaticPoints,
    /// The features in the filter.
    Features,
    /// The poses so far.
    Path,
    /// Their positions, for viewers that draw no path.
    PathPoints,
}

impl Topic {
    /// Its name. One without a leading slash lies in the node's namespace.
    pub fn name(self) -> &'static str {
        match self {
            Self::Odometry => "odom",
            Self::Twist => "twist",
            Self::Pose => "pose",
            Self::Tf => "/tf",
            Self::TfStatic => "/tf_static",
            Self::Diagnostics => "/diagnostics",
            Self::StaticPoints => "static_points",
            Self::Features => "features",
            Self::Path => "path",
            Self::PathPoints => "path_points",
        }
    }

    /// Its message type, as `package/Type`.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Odometry => "nav_msgs/Odometry",
            Self::Twist => "geometry_msgs/TwistWithCovarianceStamped",
            Self::Pose => "geometry_msgs/PoseStamped",
            Self::Tf | Self::TfStatic => "tf2_msgs/TFMessage",
            Self::Diagnostics => "diagnostic_msgs/DiagnosticArray",
            Self::StaticPoints | Self::Features | Self::PathPoints => "sensor_msgs/PointCloud2",
            Self::Path => "nav_msgs/Path",
        }
    }
}

/// A serialised message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// Where it goes.
    pub topic: Topic,
    /// Little-endian CDR, after the four bytes that say so.
    pub bytes: Vec<u8>,
}
