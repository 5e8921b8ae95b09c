// replay fixtures/front: prints the trajectory, and on standard error the rear axle's last motion.
#include <iostream>
#include <radodo.hpp>

#include "recording.h"

int main(int argc, char** argv) try {
    static Recording car;
    open_recording(&car, argc > 1 ? argv[1] : "fixtures/front");

    // ANCHOR: loop
    radodo::Estimator estimator(car.rig_toml);
    for (Kind kind; (kind = next_sample(&car)) != END;) {
        const RadodoCode code = kind == IMU     ? estimator.push(car.imu)
                                : kind == WHEEL ? estimator.push(car.wheel)
                                                : estimator.push(car.scan);
        if (code != RADODO_CODE_OK) std::cerr << "skipped: " << radodo_last_message() << '\n';
        for (const auto& scan : estimator.completed_scans()) print_pose(&scan);
    }

    const RadodoPose axle = estimator.body_from_rear_axle().value();
    const int64_t now_ns = estimator.state().value().stamp_ns;
    if (const auto step = estimator.motion(now_ns - 100'000'000, now_ns, axle)) {
        std::cerr << step->earlier_from_later.position[0] << " m ahead in the last 0.1 s\n";
    }
    // ANCHOR_END: loop

    estimator.finish();
    for (const auto& scan : estimator.completed_scans()) print_pose(&scan);
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
}
