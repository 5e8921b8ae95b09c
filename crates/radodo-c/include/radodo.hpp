// radodo for C++17: a class that owns the handle. radodo.h documents each call and struct.
#ifndef RADODO_HPP
#define RADODO_HPP

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "radodo.h"

namespace radodo {

// Thrown for misuse and for bugs. A sample that is skipped, or a result that is not there yet, throws nothing.
class Error : public std::runtime_error {
public:
    Error(RadodoCode code, const char* message) : std::runtime_error(message), code_(code) {}
    RadodoCode code() const noexcept { return code_; }

private:
    RadodoCode code_;
};

// A struct of radodo.h with its size set, and all else zero.
template <typename Struct>
Struct sized() noexcept {
    Struct value{};
    value.size = sizeof value;
    return value;
}

// As `body_from_frame`, the IMU's own frame.
inline constexpr RadodoPose body{{0, 0, 0}, {0, 0, 0, 1}};

class Estimator {
public:
    // Empty settings are the defaults. `saved_json` is what save() gave after an earlier drive.
    explicit Estimator(const std::string& rig_toml, const std::string& settings_toml = {},
                       const std::optional<std::string>& saved_json = {}) {
        if (radodo_abi_version() != RADODO_ABI_VERSION) {
            throw Error(RADODO_CODE_BAD_SIZE, "the radodo library has another ABI version than its header");
        }
        RadodoEstimator* made = nullptr;
        check(radodo_new(rig_toml.c_str(), settings_toml.c_str(), saved_json ? saved_json->c_str() : nullptr, &made));
        handle_.reset(made);
    }

    Estimator(const Estimator& other) {
        RadodoEstimator* made = nullptr;
        check(radodo_clone(other.get(), &made));
        handle_.reset(made);
    }
    Estimator& operator=(const Estimator& other) { return *this = Estimator(other); }
    Estimator(Estimator&&) noexcept = default;
    Estimator& operator=(Estimator&&) noexcept = default;
    ~Estimator() = default;

    // The code says why a sample was skipped, and radodo_last_message() says it in words.
    RadodoCode push(const RadodoImu& imu) { return pushed(radodo_push_imu(get(), &imu)); }
    RadodoCode push(const RadodoWheel& wheel) { return pushed(radodo_push_wheel(get(), &wheel)); }
    RadodoCode push(const RadodoScan& scan) { return pushed(radodo_push_scan(get(), &scan)); }
    void finish() { check(radodo_finish(get())); }
    void advance_clock(int64_t now_ns) { check(radodo_advance_clock(get(), now_ns)); }
    void reset() { check(radodo_reset(get(), nullptr)); }
    void reset(const RadodoPose& world_from_body) { check(radodo_reset(get(), &world_from_body)); }

    std::optional<RadodoState> state(const RadodoPose& body_from_frame = body) const {
        return ask<RadodoState>(radodo_state, &body_from_frame);
    }

    std::optional<RadodoMotion> motion(int64_t earlier_ns, int64_t later_ns,
                                       const RadodoPose& body_from_frame = body) const {
        return ask<RadodoMotion>(radodo_motion, &body_from_frame, earlier_ns, later_ns);
    }

    std::optional<RadodoPose> body_from_rear_axle() const {
        RadodoPose pose{};
        return is_there(radodo_body_from_rear_axle(get(), &pose)) ? std::optional(pose) : std::nullopt;
    }

    std::vector<RadodoScanEstimate> completed_scans() const { return all<RadodoScanEstimate>(radodo_completed_scan); }
    std::vector<RadodoSource> sources() const { return all<RadodoSource>(radodo_source); }
    RadodoStatus status() const { return ask<RadodoStatus>(radodo_status).value(); }

    RadodoCalibration calibration(size_t radar) const {
        return ask<RadodoCalibration>(radodo_calibration, radar).value();
    }

    size_t radar_index(const std::string& name) const {
        size_t index = 0;
        check(radodo_radar_index(get(), name.c_str(), &index));
        return index;
    }

    std::string save() const {
        size_t needed = 0;
        check(radodo_save(get(), nullptr, 0, &needed));
        std::string json(needed, '\0');
        check(radodo_save(get(), json.data(), json.size(), &needed));
        json.pop_back();
        return json;
    }

    // For the calls of radodo.h. It stays this object's.
    RadodoEstimator* get() noexcept { return handle_.get(); }
    const RadodoEstimator* get() const noexcept { return handle_.get(); }

private:
    struct Free {
        void operator()(RadodoEstimator* estimator) const noexcept { radodo_free(estimator); }
    };

    static void check(RadodoCode code) {
        if (code != RADODO_CODE_OK) throw Error(code, radodo_last_message());
    }

    static RadodoCode pushed(RadodoCode code) {
        if (code == RADODO_CODE_NULL_POINTER || code == RADODO_CODE_BAD_SIZE || code == RADODO_CODE_PANIC) check(code);
        return code;
    }

    static bool is_there(RadodoCode code) {
        if (code != RADODO_CODE_UNAVAILABLE) check(code);
        return code == RADODO_CODE_OK;
    }

    template <typename Struct, typename Call, typename... Arguments>
    std::optional<Struct> ask(Call call, Arguments... arguments) const {
        Struct out = sized<Struct>();
        return is_there(call(get(), arguments..., &out)) ? std::optional(out) : std::nullopt;
    }

    template <typename Struct, typename Call>
    std::vector<Struct> all(Call call) const {
        std::vector<Struct> found;
        while (const auto next = ask<Struct>(call, found.size())) found.push_back(*next);
        return found;
    }

    std::unique_ptr<RadodoEstimator, Free> handle_;
};

}  // namespace radodo

#endif  // RADODO_HPP
