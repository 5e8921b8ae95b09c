# shellcheck shell=bash
# The stage that holds today's crates to each release in .ci/released. It needs no git history.
# shellcheck disable=SC2030,SC2031 # The subshell is there to keep the other target folder local.

stage_released() {
    local release
    python3 .ci/released/trials.py
    python3 .ci/released/api.py check .ci/released/*/api.txt
    copy_checkout
    for release in "$ROOT"/.ci/released/*/; do
        (
            cd "$SCRATCH/checkout" || exit
            export CARGO_TARGET_DIR=$SCRATCH/target
            run_released_programs "$release"
            rm -r crates/released
            git checkout --quiet Cargo.lock
        )
    done
}

# The release's programs join the copy of the workspace, so they link the crates that are compiled already.
run_released_programs() {
    local kind name examples=() tests=() skipped=()
    python3 .ci/released/programs.py unpack "$1/programs.tar.xz" >"$SCRATCH/targets"
    while read -r kind name; do
        [[ $kind != example ]] || examples+=("--example=$name")
        [[ $kind != test ]] || tests+=("--test=$name")
    done <"$SCRATCH/targets"
    [[ ! -f $1/skipped.txt ]] || mapfile -t skipped < <(sed -n 's/^\([^# ]\+\).*/--skip=\1/p' "$1/skipped.txt")

    local options=(--workspace --exclude=radodo-{c,py,node,benches} --config 'profile.dev.package.released.opt-level=0')
    # The released tests of the command run today's command, and without the outside recordings.
    export CARGO_BIN_EXE_radodo=$TARGET/debug/radodo RADODO_DATA=$SCRATCH/none
    cargo build "${options[@]}" --bin=released-radodo "${examples[@]}" "${tests[@]}"
    "$CARGO_TARGET_DIR/debug/released-radodo" run fixtures/front --out "$SCRATCH/released-run"
    for name in "${examples[@]#*=}"; do
        echo "Running $name"
        # Those that take an argument take a recording, or a folder to write into.
        cp -rT fixtures/front "$SCRATCH/$name"
        "$CARGO_TARGET_DIR/debug/examples/$name" "$SCRATCH/$name" >/dev/null
    done
    cargo test "${options[@]}" --no-fail-fast "${tests[@]}" -- --quiet "${skipped[@]}"
}
