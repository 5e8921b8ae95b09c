# shellcheck shell=bash
# The stage for the book's Slurm recipe.

# The packages are only unpacked, since installing them would start their daemons and add users to the machine.
install_slurm() {
    from_debian iproute2 libhwloc15 libnuma1
    [[ -d $TOOLS/slurm ]] && return
    local debs=$SCRATCH/slurm-debs deb
    local apt=(-o "Dir::State::Lists=$debs/lists" -o "Dir::Cache=$debs")
    mkdir -p "$debs/lists/partial"
    cd "$debs" || return
    apt-get "${apt[@]}" update
    apt-get "${apt[@]}" download slurmctld slurmd slurm-client slurm-wlm-basic-plugins munge libmunge2
    rm -rf "$TOOLS/slurm.partial"
    for deb in *.deb; do
        dpkg --extract "$deb" "$TOOLS/slurm.partial"
    done
    ln -s slurmstepd-wlm "$TOOLS/slurm.partial/usr/sbin/slurmstepd"
    mv "$TOOLS/slurm.partial" "$TOOLS/slurm"
}

# Slurm sets the groups of its processes, which takes the real root and not that of a user namespace.
under_slurm() {
    local as_root=(env "PATH=$PATH")
    [[ $EUID == 0 ]] || as_root=(sudo --non-interactive "${as_root[@]}")
    "${as_root[@]}" timeout --kill-after=5 300 unshare --net --pid --fork --kill-child --mount-proc \
        "$ROOT/.ci/with-slurm" "$TOOLS/slurm" "$@"
}

stage_slurm() {
    build
    need slurm
    mkdir -p "$SCRATCH/slurm/fleet"
    # MUNGE wants every user to be able to reach its socket.
    chmod a+x "$SCRATCH" "$SCRATCH/slurm"
    (
        cd "$SCRATCH/slurm" || exit
        cp -r "$ROOT"/fixtures/*/ fleet/
        # Its job ends with status 2, which must not keep the tables from being joined.
        mkdir fleet/unreadable
        radodo batch fleet/* --out plain || [[ $? == 2 ]]
        under_slurm sh "$ROOT/docs/src/using/slurm.sh"
        grep --with-filename --extended-regexp '^error|done, ' slurm-*.out
        diff <(grep -v estimator_seconds plain/batch.json) <(grep -v estimator_seconds results/batch.json)
        cmp plain/batch.csv results/batch.csv
        for recording in "$ROOT"/fixtures/*/; do
            cmp {plain,results}/"$(basename "$recording")/states.csv"
        done
    )
}
