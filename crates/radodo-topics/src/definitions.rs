//! The definitions that a bag carries, so that a viewer needs no ROS to read it.

/// Each type's fields, separated by commas.
const TYPES: &[(&str, &str)] = &[
    ("builtin_interfaces/Time", "int32 sec,uint32 nanosec"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp,string frame_id"),
    ("geometry_msgs/Point", "float64 x,float64 y,float64 z"),
    ("geometry_msgs/Vector3", "float64 x,float64 y,float64 z"),
    ("geometry_msgs/Quaternion", "float64 x,float64 y,float64 z,float64 w"),
    ("geometry_msgs/Pose", "geometry_msgs/Point position,geometry_msgs/Quaternion orientation"),
    ("geometry_msgs/PoseStamped", "std_msgs/Header header,geometry_msgs/Pose pose"),
    ("geometry_msgs/PoseWithCovariance", "geometry_msgs/Pose pose,float64[36] covariance"),
    ("geometry_msgs/Twist", "geometry_msgs/Vector3 linear,geometry_msgs/Vector3 angular"),
    ("geometry_msgs/TwistWithCovariance", "geometry_msgs/Twist twist,float64[36] covariance"),
    ("geometry_msgs/Transform", "geometry_msgs/Vector3 translation,geometry_msgs/Quaternion rotation"),
    (
        "geometry_msgs/TransformStamped",
        "std_msgs/Header header,string child_frame_id,geometry_msgs/Transform transform",
    ),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
    (
        "nav_msgs/Odometry",
        "std_msgs/Header header,string child_frame_id,geometry_msgs/PoseWithCovariance pose,\
         geometry_msgs/TwistWithCovariance twist",
    ),
    ("nav_msgs/Path", "std_msgs/Header header,geometry_msgs/PoseStamped[] poses"),
    ("sensor_msgs/PointField", "string name,uint32 offset,uint8 datatype,uint32 count"),
    (
        "sensor_msgs/PointCloud2",
        "std_msgs/Header header,uint32 height,uint32 width,sensor_msgs/PointField[] fields,bool is_bigendian,\
         uint32 point_step,uint32 row_step,uint8[] data,bool is_dense",
    ),
    ("diagnostic_msgs/KeyValue", "string key,string value"),
    (
        "diagnostic_msgs/DiagnosticStatus",
        "byte level,string name,string message,string hardware_id,diagnostic_msgs/KeyValue[] values",
    ),
    ("diagnostic_msgs/DiagnosticArray", "std_msgs/Header header,diagnostic_msgs/DiagnosticStatus[] status"),
];

/// The `.msg` text of `kind`, followed by that of each type it uses.
pub(crate) fn definition(kind: &str) -> String {
    let (mut text, mut kinds, mut done) = (String::new(), vec![kind], 0);
    while let Some(&kind) = kinds.get(done) {
        if done > 0 {
            text += &format!("{}\nMSG: {kind}\n", "=".repeat(80));
        }
        let fields = TYPES.iter().filter(|(name, _)| *name == kind).flat_map(|(_, fields)| fields.split(','));
        for field in fields {
            text += &format!("{field}\n");
            let used =
                field.split([' ', '[']).next().filter(|used| used.contains('/') && !kinds.contains(used));
            kinds.extend(used);
        }
        done += 1;
    }
    text
}
