# shellcheck shell=bash
# The stages for those who do not write Rust, and for the processor that cars have.

# With it the overflow checks are on. `release` tests what users get.
PROFILE=${RADODO_PROFILE:-dev}

# The wheel, in a fresh environment away from the checkout.
stage_python() {
    build
    need namespaces
    local fresh=$SCRATCH/python
    python3 -m venv "$fresh/venv"
    (
        export PATH=$fresh/venv/bin:$PATH RADODO_PROGRAM=$TARGET/debug/radodo RADODO_FIXTURES=$fresh/fixtures
        MATURIN_PEP517_ARGS="--profile $PROFILE" pip wheel --quiet --no-deps --wheel-dir "$fresh" ./crates/radodo-py
        cp -r crates/radodo-py/{tests,examples} fixtures .ci/mypy.ini "$fresh"
        cd "$fresh" || exit
        # It must work with its own dependencies alone.
        pip install --quiet --no-compile radodo-*-abi3-*.whl
        python examples/streaming.py
        pip install --quiet --requirement tests/requirements.txt
        pytest -q tests
        mypy --config-file mypy.ini --package radodo
        mypy --config-file mypy.ini examples
        python -m mypy.stubtest --mypy-config-file mypy.ini radodo
    )
}

stage_c() {
    build
    need c
    local crate=crates/radodo-c work=$SCRATCH/c warnings=(-Wall -Wextra -Wpedantic -Wconversion -Werror)
    local prefix=$work/moved sanitise=(-g "-fsanitize=address,undefined" -fno-sanitize-recover=all) flags part
    cbindgen --quiet "$crate/src/lib.rs" --config "$crate/cbindgen.toml" | diff -u "$crate/include/radodo.h" -
    cppcheck --quiet --error-exitcode=1 --enable=warning,portability,performance --inline-suppr \
        -I "$crate/include" "$crate/examples" "$crate/tests"
    cargo test --locked --package radodo-c --lib

    # The installed tree must not depend on where it was put.
    xtask install-c --prefix "$work/installed" --profile "$PROFILE"
    mv "$work/installed" "$prefix"
    read -ra flags < <(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs radodo)
    cc -std=c99 "${warnings[@]}" "${sanitise[@]}" "$crate/examples/replay.c" "${flags[@]}" -o "$work/replay"
    cc -std=c99 "${warnings[@]}" -g "$crate/tests/misuse.c" "${flags[@]}" -o "$work/misuse"
    for part in examples tests; do
        CXXFLAGS="${warnings[*]} ${sanitise[*]}" cmake -S "$crate/$part" -B "$work/$part" -DCMAKE_PREFIX_PATH="$prefix"
        cmake --build "$work/$part"
    done

    radodo run fixtures/front --out "$work/rust"
    LD_LIBRARY_PATH=$prefix/lib "$work/replay" fixtures/front | diff "$work/rust/trajectory.tum" -
    "$work/examples/replay" fixtures/front | diff "$work/rust/trajectory.tum" -
    "$work/tests/wrapper" fixtures/front
    LD_LIBRARY_PATH=$prefix/lib valgrind --quiet --error-exitcode=1 --leak-check=full \
        --suppressions="$crate/tests/valgrind.supp" "$work/misuse" fixtures/front
}

# At the lowest priority, so that it can be started early and use the time in which other stages leave a core idle.
# Only the estimator, which the profile names, and faer's kernels are optimised.
install_arm_xtask() {
    local kernels=(--config=profile.dev.package.{gemm,gemm-common,gemm-f64,nano-gemm,nano-gemm-f64}.opt-level=1)
    RUSTC=$TOOLS/arm/usr/bin/rustc LD_LIBRARY_PATH=$TOOLS/arm/usr/lib/$(uname -m)-linux-gnu \
        CARGO_TARGET_DIR=$TARGET/arm CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
        nice -n 19 cargo build --config=profile.dev.opt-level=0 "${kernels[@]}" \
        --locked --package xtask --bin xtask --target aarch64-unknown-linux-gnu
}

# The snapshots and the bounds of the fixtures, under qemu.
stage_arm() {
    need arm
    need arm_xtask
    qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu "$TARGET/arm/aarch64-unknown-linux-gnu/debug/xtask" regress
}
