// replay fixtures/front: prints the trajectory, and on standard error the rear axle's last speed.
#include "recording.h"

static void print_completed_scans(const RadodoEstimator* estimator) {
    RadodoScanEstimate scan = {.size = sizeof scan};
    for (size_t index = 0; radodo_completed_scan(estimator, index, &scan) == RADODO_CODE_OK; index++) print_pose(&scan);
}

int main(int argc, char** argv) {
    static Recording car;
    open_recording(&car, argc > 1 ? argv[1] : "fixtures/front");

    // ANCHOR: loop
    RadodoEstimator* estimator;
    if (radodo_new(car.rig_toml, NULL, NULL, &estimator) != RADODO_CODE_OK) {
        fprintf(stderr, "%s\n", radodo_last_message());
        return 2;
    }
    for (Kind kind; (kind = next_sample(&car)) != END;) {
        RadodoCode code = kind == IMU     ? radodo_push_imu(estimator, &car.imu)
                          : kind == WHEEL ? radodo_push_wheel(estimator, &car.wheel)
                                          : radodo_push_scan(estimator, &car.scan);
        if (code != RADODO_CODE_OK) fprintf(stderr, "skipped: %s\n", radodo_last_message());
        print_completed_scans(estimator);
    }

    RadodoPose axle;
    RadodoState now = {.size = sizeof now};
    if (radodo_body_from_rear_axle(estimator, &axle) == RADODO_CODE_OK &&
        radodo_state(estimator, &axle, &now) == RADODO_CODE_OK && now.health >= RADODO_HEALTH_COASTING) {
        fprintf(stderr, "the rear axle moves at %.2f m/s\n", now.velocity_in_frame[0]);
    }
    // ANCHOR_END: loop

    radodo_finish(estimator);
    print_completed_scans(estimator);
    radodo_free(estimator);
    return now.health >= RADODO_HEALTH_COASTING ? 0 : 3;
}
