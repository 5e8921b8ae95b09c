// misuse fixtures/front: null pointers, wrong sizes and NaN get a code and a message, and do no harm.
#include <math.h>

#include "../examples/recording.h"

static int failures;

#define EXPECT(code, words, call) expect(RADODO_CODE_##code, words, call, #call)
#define HOLDS(condition) (void)((condition) || (failures++, fprintf(stderr, "does not hold: %s\n", #condition)))

static void expect(RadodoCode wanted, const char* words, RadodoCode code, const char* call) {
    if (code != wanted || !strstr(radodo_last_message(), words)) {
        fprintf(stderr, "%s gave %d, not %d: %s\n", call, (int)code, (int)wanted, radodo_last_message());
        failures++;
    }
}

static void bad_setups(const char* rig) {
    RadodoEstimator* made = (RadodoEstimator*)&failures;
    EXPECT(NULL_POINTER, "rig_toml", radodo_new(NULL, NULL, NULL, &made));
    HOLDS(made == NULL);
    EXPECT(NULL_POINTER, "out", radodo_new(rig, NULL, NULL, NULL));
    EXPECT(BAD_VALUE, "UTF-8", radodo_new("\xff", NULL, NULL, &made));
    EXPECT(BAD_RIG, "rig.toml:2", radodo_new("[imu]\ngyro = 1", NULL, NULL, &made));
    EXPECT(BAD_SETTINGS, "max_feature", radodo_new(rig, "max_feature = 3", NULL, &made));
    EXPECT(BAD_SETTINGS, "max_delay", radodo_new(rig, "max_delay = nan", NULL, &made));
    EXPECT(BAD_SAVED, "version 99", radodo_new(rig, NULL, "{\"version\": 99}", &made));
}

static void null_pointers(RadodoEstimator* estimator, const Recording* car) {
    RadodoEstimator* const handles[] = {NULL, estimator};
    for (int index = 0; index < 2; index++) {
        RadodoEstimator* handle = handles[index];
        EXPECT(NULL_POINTER, "null", radodo_clone(handle, NULL));
        EXPECT(NULL_POINTER, "null", radodo_push_imu(handle, handle ? NULL : &car->imu));
        EXPECT(NULL_POINTER, "null", radodo_push_wheel(handle, handle ? NULL : &car->wheel));
        EXPECT(NULL_POINTER, "null", radodo_push_scan(handle, handle ? NULL : &car->scan));
        EXPECT(NULL_POINTER, "null", radodo_state(handle, NULL, NULL));
        EXPECT(NULL_POINTER, "null", radodo_motion(handle, NULL, 0, 0, NULL));
        EXPECT(NULL_POINTER, "null", radodo_body_from_rear_axle(handle, NULL));
        EXPECT(NULL_POINTER, "null", radodo_completed_scan(handle, 0, NULL));
        EXPECT(NULL_POINTER, "null", radodo_status(handle, NULL));
        EXPECT(NULL_POINTER, "null", radodo_source(handle, 0, NULL));
        EXPECT(NULL_POINTER, "null", radodo_calibration(handle, 0, NULL));
        EXPECT(NULL_POINTER, "null", radodo_radar_index(handle, "front", NULL));
        EXPECT(NULL_POINTER, "null", radodo_save(handle, NULL, 0, NULL));
    }
    EXPECT(NULL_POINTER, "estimator", radodo_finish(NULL));
    EXPECT(NULL_POINTER, "estimator", radodo_reset(NULL, NULL));
    EXPECT(NULL_POINTER, "estimator", radodo_advance_clock(NULL, 0));
    RadodoScan scan = car->scan;
    scan.detections = NULL;
    EXPECT(NULL_POINTER, "detections", radodo_push_scan(estimator, &scan));
    radodo_free(NULL);
}

// The struct is no longer than its size field, so valgrind sees any access beyond that.
static void wrong_sizes(RadodoEstimator* estimator, const Recording* car) {
    const size_t sizes[] = {0, sizeof(size_t), SIZE_MAX};
    void* stub = malloc(sizeof(size_t));
    for (int index = 0; stub && index < 3; index++) {
        memcpy(stub, &sizes[index], sizeof(size_t));
        EXPECT(BAD_SIZE, "size", radodo_push_imu(estimator, stub));
        EXPECT(BAD_SIZE, "size", radodo_push_wheel(estimator, stub));
        EXPECT(BAD_SIZE, "size", radodo_push_scan(estimator, stub));
        EXPECT(BAD_SIZE, "size", radodo_state(estimator, NULL, stub));
        EXPECT(BAD_SIZE, "size", radodo_motion(estimator, NULL, 0, 0, stub));
        EXPECT(BAD_SIZE, "size", radodo_completed_scan(estimator, 0, stub));
        EXPECT(BAD_SIZE, "size", radodo_status(estimator, stub));
        EXPECT(BAD_SIZE, "size", radodo_source(estimator, 0, stub));
        EXPECT(BAD_SIZE, "size", radodo_calibration(estimator, 0, stub));
    }
    size_t needed = 0;
    EXPECT(BAD_SIZE, "bytes", radodo_save(estimator, stub, sizeof(size_t), &needed));
    HOLDS(needed > 100);
    free(stub);

    RadodoScan scan = car->scan;
    scan.detection_count = SIZE_MAX;
    EXPECT(BAD_SIZE, "detection_count", radodo_push_scan(estimator, &scan));
    scan = car->scan;
    scan.detection_size /= 2;
    EXPECT(BAD_SIZE, "detection", radodo_push_scan(estimator, &scan));
}

static void bad_values(RadodoEstimator* estimator, Recording car) {
    RadodoState state = {.size = sizeof state};
    RadodoMotion motion = {.size = sizeof motion};
    const RadodoPose poses[] = {{{NAN, 0, 0}, {0, 0, 0, 1}}, {{0, 0, 0}, {0, 0, 0, NAN}}, {{0, 0, 0}, {0, 0, 0, 0}}};
    for (int index = 0; index < 3; index++) {
        EXPECT(BAD_VALUE, "body_from_frame", radodo_state(estimator, &poses[index], &state));
        EXPECT(BAD_VALUE, "body_from_frame", radodo_motion(estimator, &poses[index], 0, 0, &motion));
        EXPECT(BAD_VALUE, "world_from_body", radodo_reset(estimator, &poses[index]));
    }
    HOLDS(state.health == RADODO_HEALTH_LOST && state.stamp_ns == 0);
    EXPECT(UNAVAILABLE, "not known", radodo_motion(estimator, NULL, INT64_MIN, INT64_MAX, &motion));

    car.imu.stamp_ns -= 50000000;
    EXPECT(BAD_STAMP, "earlier", radodo_push_imu(estimator, &car.imu));
    car.imu.angular_rate[1] = NAN;
    EXPECT(BAD_VALUE, "finite", radodo_push_imu(estimator, &car.imu));
    car.wheel.speed = INFINITY;
    EXPECT(BAD_VALUE, "finite", radodo_push_wheel(estimator, &car.wheel));
    car.scan.stamp_ns += 25000000;
    car.scan.detections = car.detections;
    car.detections[0].doppler = NAN;
    // The rest of that scan is taken in, so it goes to a copy.
    RadodoEstimator* copy;
    EXPECT(OK, "", radodo_clone(estimator, &copy));
    EXPECT(BAD_DETECTIONS, "left out: 1", radodo_push_scan(copy, &car.scan));
    radodo_free(copy);
    car.scan.radar = SIZE_MAX;
    EXPECT(UNKNOWN_SENSOR, "no such", radodo_push_scan(estimator, &car.scan));
}

// The first of the scans that the end of the drive completes.
static RadodoScanEstimate drive(const char* folder, int is_misused) {
    static Recording car;
    open_recording(&car, folder);
    RadodoEstimator* estimator;
    RadodoScanEstimate scan = {.size = sizeof scan};
    RadodoState state = {.size = sizeof state};
    EXPECT(OK, "", radodo_new(car.rig_toml, NULL, NULL, &estimator));
    EXPECT(UNAVAILABLE, "no state", radodo_state(estimator, NULL, &state));
    int count = 0;
    for (Kind kind; (kind = next_sample(&car)) != END;) {
        if (kind == IMU) EXPECT(OK, "", radodo_push_imu(estimator, &car.imu));
        if (kind == SCAN) EXPECT(OK, "", radodo_push_scan(estimator, &car.scan));
        if (++count == 1000 && is_misused) {
            bad_setups(car.rig_toml);
            null_pointers(estimator, &car);
            wrong_sizes(estimator, &car);
            bad_values(estimator, car);
        }
    }
    HOLDS(count > 1000);
    EXPECT(OK, "", radodo_finish(estimator));
    EXPECT(OK, "", radodo_completed_scan(estimator, 0, &scan));
    print_pose(&scan);
    radodo_free(estimator);
    return scan;
}

int main(int argc, char** argv) {
    const char* folder = argc > 1 ? argv[1] : "fixtures/front";
    HOLDS(radodo_abi_version() == RADODO_ABI_VERSION && strchr(radodo_version(), '.'));
    const RadodoScanEstimate misused = drive(folder, 1), spared = drive(folder, 0);
    HOLDS(misused.stamp_ns == spared.stamp_ns && misused.health == spared.health);
    for (int axis = 0; axis < 3; axis++) {
        HOLDS(misused.world_from_body.position[axis] == spared.world_from_body.position[axis]);
    }
    return failures != 0;
}
