// wrapper fixtures/front: the class owns its handle through copies and moves, and throws where it says so.
#undef NDEBUG
#include <cassert>
#include <cmath>
#include <radodo.hpp>

#include "../examples/recording.h"

template <typename Call>
static bool throws(RadodoCode code, const std::string& words, Call call) {
    try {
        call();
    } catch (const radodo::Error& error) {
        return error.code() == code && std::string(error.what()).find(words) != std::string::npos;
    }
    return false;
}

static void drive(radodo::Estimator& estimator, Recording& car, const char* folder) {
    open_recording(&car, folder);
    for (Kind kind; (kind = next_sample(&car)) != END;) {
        const RadodoCode code = kind == IMU     ? estimator.push(car.imu)
                                : kind == WHEEL ? estimator.push(car.wheel)
                                                : estimator.push(car.scan);
        assert(code == RADODO_CODE_OK);
    }
}

int main(int argc, char** argv) {
    static Recording car;
    const char* folder = argc > 1 ? argv[1] : "fixtures/front";
    open_recording(&car, folder);
    while (next_sample(&car) != END) continue;
    assert(throws(RADODO_CODE_BAD_RIG, "rig.toml", [] { radodo::Estimator("no rig"); }));

    radodo::Estimator first(car.rig_toml, "max_features = 40");
    assert(!first.state() && !first.body_from_rear_axle() && first.radar_index("front") == 0);
    assert(throws(RADODO_CODE_UNKNOWN_SENSOR, "`rear`", [&] { first.radar_index("rear"); }));
    assert(throws(RADODO_CODE_BAD_SIZE, "imu", [&] { first.push(RadodoImu{}); }));
    drive(first, car, folder);
    const RadodoCode again = first.push(car.wheel);
    assert(again == RADODO_CODE_BAD_STAMP);
    assert(first.sources().at(1).kind == RADODO_SOURCE_KIND_RADAR && first.status().loss == RADODO_LOSS_NONE);

    const RadodoState last = first.state().value();
    radodo::Estimator copy = first;
    radodo::Estimator moved = std::move(first);
    moved.advance_clock(last.stamp_ns + 1'000'000'000);
    assert(moved.state()->health == RADODO_HEALTH_LOST && copy.state()->health == last.health);
    moved = copy;
    assert(moved.state()->health == last.health);

    const radodo::Estimator next(car.rig_toml, "", copy.save());
    assert(next.calibration(0).rotation_sigma[2] < radodo::Estimator(car.rig_toml).calibration(0).rotation_sigma[2]);
    assert(throws(RADODO_CODE_BAD_SAVED, "not a saved", [] { radodo::Estimator(car.rig_toml, "", ""); }));

    copy.reset(RadodoPose{{0, 0, 500}, {0, 0, 0, 1}});
    drive(copy, car, folder);
    assert(std::abs(copy.state()->world_from_frame.position[2] - last.world_from_frame.position[2] - 500) < 0.01);
    copy.finish();
    print_pose(&copy.completed_scans().at(0));
    copy.reset();
    assert(!copy.state() && copy.status().reset_count > moved.status().reset_count);
}
