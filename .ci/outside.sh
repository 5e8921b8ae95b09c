# shellcheck shell=bash
# The stages that work on a copy of the checkout, in $SCRATCH.
# shellcheck disable=SC2030,SC2031 # The subshells are there to keep the other target folder local.

# Copies the sources, as a git repository, and what has been compiled. Nothing built here can leak back.
copy_checkout() {
    [[ -d $SCRATCH/checkout ]] && return
    build
    mkdir -p "$SCRATCH/checkout" "$SCRATCH/target/debug"
    git ls-files -z --cached --others --exclude-standard |
        tar --create --format=posix --null --ignore-failed-read --files-from=- | tar --extract -C "$SCRATCH/checkout"
    cp -a "$TARGET"/debug/{.fingerprint,build,deps} "$SCRATCH/target/debug/"
    git -C "$SCRATCH/checkout" init --quiet
    git -C "$SCRATCH/checkout" add --all
    git -C "$SCRATCH/checkout" -c user.name=CI -c user.email=ci@localhost -c commit.gpgsign=false commit --quiet -m Copy
}

# The derivative of Doppler by a feature's bearing, which the paper prints with the wrong sign.
MUTATED_FILE=crates/radodo-sensors/src/model/radar.rs
MUTATION='s/(doppler.*) -inverse_range/\1 inverse_range/'

# The snapshots must notice a wrong sign in a Jacobian.
stage_mutant() {
    copy_checkout
    (
        cd "$SCRATCH/checkout" || exit
        export CARGO_TARGET_DIR=$SCRATCH/target
        sed -i -E "$MUTATION" "$MUTATED_FILE"
        if git diff --quiet; then
            echo "$MUTATION no longer changes $MUTATED_FILE: update it in .ci/outside.sh." >&2
            exit 1
        fi
        git --no-pager diff --unified=0
        cargo build --locked --bin xtask
        must_move "with a Jacobian's sign flipped" "$SCRATCH/target/debug/xtask" regress
        git checkout --quiet .
    )
}

# What users do: install the command from the packages or from git, and depend on one crate.
stage_outside() {
    copy_checkout
    (
        export CARGO_TARGET_DIR=$SCRATCH/target
        write_outside_profile
        install_from_packages
        install_from_git
        depend_on_one_crate
    )
}

# Outside the workspace its profile does not apply. This one reuses the compiled dependencies, and spends no time on
# optimising our own crates three more times.
write_outside_profile() {
    mkdir -p "$SCRATCH/.cargo"
    awk '/^\[/ { keep = /^\[profile\.dev/ } keep && !/^radodo/' Cargo.toml >"$SCRATCH/.cargo/config.toml"
    for crate in crates/*/; do
        printf '%s.opt-level = 0\n' "$(basename "$crate")"
    done >>"$SCRATCH/.cargo/config.toml"
}

run_installed() {
    "$1/bin/radodo" run "$SCRATCH/checkout/fixtures/front" --out "$1/run"
    test -s "$1/run/trajectory.tum"
    grep -q '"end_error"' "$1/run/summary.json"
}

install_from_packages() {
    cd "$SCRATCH/checkout" || return
    # Installing compiles every package, so cargo need not verify each by itself.
    cargo package --locked --workspace --no-verify
    mkdir -p "$SCRATCH/packages/.cargo"
    cd "$SCRATCH/packages" || return
    echo '[patch.crates-io]' >.cargo/config.toml
    for crate in "$ROOT"/crates/*/; do
        crate=$(basename "$crate")
        mkdir "$crate"
        tar --extract --strip-components=1 -C "$crate" --file "$CARGO_TARGET_DIR/package/$crate"-[0-9]*.crate
        for file in README.md LICENSE-MIT LICENSE-APACHE; do
            [[ -s $crate/$file ]] || { echo "The package $crate lacks $file." >&2; return 1; }
        done
        echo "$crate = { path = '$PWD/$crate' }" >>.cargo/config.toml
    done
    # This points the packaged lock file at the unpacked crates, and leaves every other version as it is.
    (cd radodo-cli && cargo update --quiet --workspace)
    cargo install --debug --locked --path radodo-cli --root "$SCRATCH/from-packages"
    run_installed "$SCRATCH/from-packages"
}

install_from_git() {
    cd "$SCRATCH" || return
    cargo install --debug --locked --git "file://$SCRATCH/checkout" radodo-cli --root "$SCRATCH/from-git" \
        --config "$SCRATCH/.cargo/config.toml"
    run_installed "$SCRATCH/from-git"
}

depend_on_one_crate() {
    cd "$SCRATCH/packages" || return
    cargo new --quiet --vcs none fresh
    cd fresh || return
    echo 'radodo-metrics = "0"' >>Cargo.toml
    cp ../radodo-metrics/examples/two_trajectories.rs src/main.rs
    cargo run
    if cargo tree --prefix none | grep -E '^(faer|radodo-(sensors|filter|odometry|io)) '; then
        echo "radodo-metrics pulls in a layer that it must not know." >&2
        return 1
    fi
}
