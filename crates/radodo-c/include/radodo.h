// radodo: radar-inertial odometry for parking and low-speed driving.
// cbindgen makes this file from the Rust source; do not edit it.
//
// - Units are SI and radians. A stamp is the time of measurement in nanoseconds, on one clock for all sensors.
// - The body frame is the IMU's. The world's z axis points up.
// - Set the `size` of each struct to its `sizeof` before a call, also of one that the call fills. Later releases may
//   add fields at the end, and will go on taking today's sizes.
// - A pointer must be null, or valid for the whole call. None is kept. Texts are UTF-8 and end in a zero.
// - Calls that take a const estimator may run in parallel. Any other must have it alone.
// - After a failure `radodo_last_message` gives the reason, and the struct that was to be filled is as it was.

#ifndef RADODO_H
#define RADODO_H

#include <stddef.h>
#include <stdint.h>

// Raised when a program that was built against an older header would no longer work. It ends the library's SONAME.
#define RADODO_ABI_VERSION 1

// No radar gives more in a scan, so a larger count is taken for a mistake.
#define RADODO_MAX_DETECTIONS 200000

// How a call ended. The numbers never change, and later releases may add some.
enum RadodoCode
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // It did what was asked.
    RADODO_CODE_OK = 0,
    // There is no such result, or none yet. This is no fault.
    RADODO_CODE_UNAVAILABLE = 1,
    // A pointer that is needed is null or misaligned.
    RADODO_CODE_NULL_POINTER = 2,
    // The `size` of a struct is not one that this library knows, or a count or a capacity cannot be right.
    RADODO_CODE_BAD_SIZE = 3,
    // A number is NaN, infinite or impossible, or a text is not UTF-8.
    RADODO_CODE_BAD_VALUE = 4,
    // The rig cannot be used.
    RADODO_CODE_BAD_RIG = 5,
    // The settings cannot be used.
    RADODO_CODE_BAD_SETTINGS = 6,
    // The saved calibration is damaged, of a later release, or of another rig.
    RADODO_CODE_BAD_SAVED = 7,
    // The rig has no such sensor.
    RADODO_CODE_UNKNOWN_SENSOR = 8,
    // The sample's stamp repeats, goes back, or is later than `max_delay` allows. It was skipped.
    RADODO_CODE_BAD_STAMP = 9,
    // Some detections are NaN or infinite. The rest of the scan was taken in.
    RADODO_CODE_BAD_DETECTIONS = 10,
    // A bug in radodo. If the call could change the estimator, every later one fails too: free it.
    RADODO_CODE_PANIC = 11,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum RadodoCode RadodoCode;
#else
typedef int32_t RadodoCode;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// How far a state can be trusted. Zero is the worst, so that a struct that was never filled does not pass for good.
enum RadodoHealth
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // Neither the pose nor its covariance is to be trusted.
    RADODO_HEALTH_LOST = 0,
    // The velocity is not decided yet, or the tilt is still settling. The pose is not to be trusted.
    RADODO_HEALTH_STARTING = 1,
    // The radars or the IMU have lapsed. The covariance grows, and still holds.
    RADODO_HEALTH_COASTING = 2,
    // Radar and IMU agree.
    RADODO_HEALTH_TRACKING = 3,
    // The vehicle is at rest, or too slow to be told from it. The heading is held, and the position unless it may creep.
    RADODO_HEALTH_STANDSTILL = 4,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum RadodoHealth RadodoHealth;
#else
typedef int32_t RadodoHealth;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The likely cause for which the estimate is lost.
enum RadodoLoss
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // It is not lost.
    RADODO_LOSS_NONE = 0,
    // One that this header has no name for.
    RADODO_LOSS_OTHER = 1,
    RADODO_LOSS_NO_IMU = 2,
    RADODO_LOSS_NO_SCANS = 3,
    RADODO_LOSS_EMPTY_SCANS = 4,
    // The detections do not fit the motion that the IMU measures.
    RADODO_LOSS_DISAGREEMENT = 5,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum RadodoLoss RadodoLoss;
#else
typedef int32_t RadodoLoss;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Something that the estimate rests on.
enum RadodoSourceKind
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // One that this header has no name for.
    RADODO_SOURCE_KIND_OTHER = 0,
    RADODO_SOURCE_KIND_IMU = 1,
    RADODO_SOURCE_KIND_RADAR = 2,
    RADODO_SOURCE_KIND_WHEEL = 3,
    // That the rear axle does not slip sideways.
    RADODO_SOURCE_KIND_AXLE = 4,
    // The stamps.
    RADODO_SOURCE_KIND_CLOCK = 5,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum RadodoSourceKind RadodoSourceKind;
#else
typedef int32_t RadodoSourceKind;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Why a source is left out.
enum RadodoExclusion
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // It is in use.
    RADODO_EXCLUSION_NONE = 0,
    // A reason that this header has no name for.
    RADODO_EXCLUSION_OTHER = 1,
    RADODO_EXCLUSION_SILENT = 2,
    // Its scans are empty.
    RADODO_EXCLUSION_EMPTY = 3,
    // It repeats one reading: it is frozen, or clips.
    RADODO_EXCLUSION_STUCK = 4,
    // No more of its detections fit a static world than would by chance.
    RADODO_EXCLUSION_NO_STATIC_WORLD = 5,
    // It contradicts the other sources.
    RADODO_EXCLUSION_MISFIT = 6,
    // It cannot be used until the motion is known.
    RADODO_EXCLUSION_WAITING = 7,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum RadodoExclusion RadodoExclusion;
#else
typedef int32_t RadodoExclusion;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Radar-inertial odometry for one rig.
typedef struct RadodoEstimator RadodoEstimator;

// One reading of the IMU.
typedef struct RadodoImu {
    size_t size;
    int64_t stamp_ns;
    // In m/s^2: 9.8 upward at rest.
    double specific_force[3];
    // In rad/s.
    double angular_rate[3];
} RadodoImu;

// The speed of the middle of the rear axle, as the wheels report it.
typedef struct RadodoWheel {
    size_t size;
    int64_t stamp_ns;
    // In m/s: negative in reverse.
    double speed;
} RadodoWheel;

// One reflection, in the frame of its radar: x along the boresight, y left, z up. The scan holds its size.
typedef struct RadodoDetection {
    // In metres.
    double range;
    // In radians, growing to the left.
    double azimuth;
    // In radians, growing upward.
    double elevation;
    // Range rate in m/s: negative when closing.
    double doppler;
    // In dBsm, or any other measure of strength.
    double rcs;
} RadodoDetection;

// What one radar detected in one cycle.
typedef struct RadodoScan {
    size_t size;
    // The radar's own stamp, before the rig's `time_offset` is added.
    int64_t stamp_ns;
    // Its index in the rig.
    size_t radar;
    // Null is allowed for an empty scan.
    const struct RadodoDetection *detections;
    size_t detection_count;
    // `sizeof(RadodoDetection)`.
    size_t detection_size;
    // Zero where the radar does not measure elevation. That field is then ignored.
    uint32_t has_elevation;
    // Likewise for `rcs`.
    uint32_t has_rcs;
} RadodoScan;

// A pose `a_from_b` takes coordinates in frame b to those in frame a. It will never grow, and so has no size.
typedef struct RadodoPose {
    // In metres.
    double position[3];
    // Of unit length, with w last as in ROS.
    double quaternion_xyzw[4];
} RadodoPose;

// The estimate of a frame that is fixed to the vehicle, at one instant.
typedef struct RadodoState {
    size_t size;
    int64_t stamp_ns;
    // The best estimate. It takes up corrections, and jumps at a reset.
    struct RadodoPose world_from_frame;
    // The pose that never jumps, and so drifts away from the best estimate.
    struct RadodoPose odom_from_frame;
    // In m/s.
    double velocity_in_frame[3];
    // In rad/s.
    double angular_rate_in_frame[3];
    // Of the best position and attitude along the world's axes, and then of velocity and angular rate along the
    // frame's. The two 6x6 blocks on its diagonal are the pose and twist covariances of ROS.
    double covariance[12][12];
    RadodoHealth health;
} RadodoState;

// How a frame on the vehicle has moved between two instants.
typedef struct RadodoMotion {
    size_t size;
    // The frame at the later instant, seen from the same frame at the earlier one.
    struct RadodoPose earlier_from_later;
    // An upper bound for its translation and then its rotation, along the earlier frame's axes.
    double covariance[6][6];
    // The worst during that time.
    RadodoHealth health;
} RadodoMotion;

// The estimate at a scan. The order in which samples arrive does not change it.
typedef struct RadodoScanEstimate {
    size_t size;
    int64_t stamp_ns;
    // Its index in the rig.
    size_t radar;
    struct RadodoPose world_from_body;
    // In m/s.
    double velocity_in_body[3];
    // Of position and attitude along the world's axes, and velocity along the body's.
    double covariance[9][9];
    RadodoHealth health;
} RadodoScanEstimate;

// Whether the estimate is lost, and how it has jumped.
typedef struct RadodoStatus {
    size_t size;
    // How often the best estimate has been reset. A caller that takes differences of it watches this number.
    uint64_t reset_count;
    // At the last reset: along the world's axes, in metres.
    double position_jump[3];
    // At the last reset: along the body's axes, in m/s.
    double velocity_jump[3];
    // At the last reset: about the world's z axis, in radians.
    double heading_jump;
    // While it is lost, the last instant at which it was sound.
    int64_t lost_since_ns;
    RadodoLoss loss;
} RadodoStatus;

// How one source stands.
typedef struct RadodoSource {
    size_t size;
    RadodoSourceKind kind;
    RadodoExclusion left_out;
    // For a radar, its index in the rig.
    size_t radar;
    // Its squared innovation over the expected variance, of late. Up to about 2 it fits. NaN where there is none.
    double normalized_innovation;
    // 1 in full, 0 while it is left out.
    double weight;
    // When it last reached the filter, or `INT64_MIN`.
    int64_t last_used_ns;
} RadodoSource;

// What is known of one radar. A number that the motion has not revealed yet is the prior's.
typedef struct RadodoCalibration {
    size_t size;
    // The correction to the mounting that this drive started from, about the radar's own axes, in radians.
    double rotation[3];
    double rotation_sigma[3];
    // The seconds to add to its stamps, the rig's own offset included.
    double time_offset;
    double time_offset_sigma;
} RadodoCalibration;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The `RADODO_ABI_VERSION` of the library, which must equal the header's.
uint32_t radodo_abi_version(void);

// The release of the library, such as "0.1.0".
const char *radodo_version(void);

// Why this thread's last call that did not return `RADODO_CODE_OK` failed, in UTF-8. The next such call overwrites it.
const char *radodo_last_message(void);

// Makes an estimator from the text of a rig file. After a failure `*out` is null.
//
// `settings_toml` is the text of a settings file, or null for the defaults. `saved_json` is what `radodo_save` gave
// after an earlier drive with the very same rig, or null. The rig's units and signs are those of recordings, and do
// not apply to samples that are pushed.
RadodoCode radodo_new(const char *rig_toml,
                      const char *settings_toml,
                      const char *saved_json,
                      struct RadodoEstimator **out);

// Makes a copy that gives the same results from here on. After a failure `*out` is null.
RadodoCode radodo_clone(const struct RadodoEstimator *estimator, struct RadodoEstimator **out);

// Frees an estimator. Null is allowed.
void radodo_free(struct RadodoEstimator *estimator);

// The index in the rig of the radar with this name.
RadodoCode radodo_radar_index(const struct RadodoEstimator *estimator, const char *name, size_t *out);

// Writes what has been learnt of the rig as versioned JSON, for the next drive to start from. This allocates.
//
// `*needed` becomes the text's bytes with its final zero. With a null `buffer` that is all; with a smaller `capacity`
// the call fails.
RadodoCode radodo_save(const struct RadodoEstimator *estimator, char *buffer, size_t capacity, size_t *needed);

// Takes in a reading of the IMU. A failure of any push means only that this sample was skipped.
RadodoCode radodo_push_imu(struct RadodoEstimator *estimator, const struct RadodoImu *imu);

// Takes in a wheel speed, up to the setting `max_delay` late.
RadodoCode radodo_push_wheel(struct RadodoEstimator *estimator, const struct RadodoWheel *wheel);

// Takes in a scan, up to the setting `max_delay` late. The detections are copied.
RadodoCode radodo_push_scan(struct RadodoEstimator *estimator, const struct RadodoScan *scan);

// Ends a recording: completes the scans that are held back.
RadodoCode radodo_finish(struct RadodoEstimator *estimator);

// Tells the time on the IMU's clock, from a timer, so that the health shows it when all input stops.
RadodoCode radodo_advance_clock(struct RadodoEstimator *estimator, int64_t now_ns);

// Forgets the drive and the clock. Only the odometry pose goes on. This allocates.
//
// The next first pose has the position and heading of `world_from_body`, or those of the origin if that is null.
RadodoCode radodo_reset(struct RadodoEstimator *estimator, const struct RadodoPose *world_from_body);

// The state at the newest IMU sample, of a frame on the vehicle or, for null, of the IMU. Unavailable before the first.
RadodoCode radodo_state(const struct RadodoEstimator *estimator,
                        const struct RadodoPose *body_from_frame,
                        struct RadodoState *out);

// How a frame on the vehicle or, for null, the IMU has moved between two stamps of the last 5 s.
//
// Unavailable outside that time, across a gap in the IMU's samples, and where the velocity was unknown.
RadodoCode radodo_motion(const struct RadodoEstimator *estimator,
                         const struct RadodoPose *body_from_frame,
                         int64_t earlier_ns,
                         int64_t later_ns,
                         struct RadodoMotion *out);

// The frame at the middle of the rear axle: x forward, y left, z up. It may turn until the health is first good.
//
// Unavailable without a vehicle in the rig, and before the first state.
RadodoCode radodo_body_from_rear_axle(const struct RadodoEstimator *estimator, struct RadodoPose *out);

// The scans that the last push or `radodo_finish` completed, in order of time. Count `index` up until it is unavailable.
//
// Any call that takes a mutable estimator discards them.
RadodoCode radodo_completed_scan(const struct RadodoEstimator *estimator,
                                 size_t index,
                                 struct RadodoScanEstimate *out);

// Whether the estimate is lost, and how it has jumped.
RadodoCode radodo_status(const struct RadodoEstimator *estimator, struct RadodoStatus *out);

// How a source stands. Count `index` up until it is unavailable.
RadodoCode radodo_source(const struct RadodoEstimator *estimator, size_t index, struct RadodoSource *out);

// What has been learnt of the radar with this index. This allocates.
RadodoCode radodo_calibration(const struct RadodoEstimator *estimator, size_t radar, struct RadodoCalibration *out);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* RADODO_H */
