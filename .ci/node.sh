# shellcheck shell=bash
# The stage for the ROS 2 node.

# rclpy restarts Python with paths of its own, so it gets an environment to itself.
install_ros() {
    from_debian iproute2 nftables
    local wanted=crates/radodo-node/tests/requirements.txt
    cmp -s "$wanted" "$TOOLS/ros/requirements.txt" && return
    python3 -m venv "$TOOLS/ros"
    "$TOOLS/ros/bin/pip" install --no-compile --requirement "$wanted"
    cp "$wanted" "$TOOLS/ros/"
}

stage_node() {
    build
    cargo build --locked --package radodo-node
    need python ros
    MATURIN_PEP517_ARGS="--profile $PROFILE" pip install --quiet --no-deps --target "$SCRATCH/node" ./crates/radodo-py
    MYPYPATH=crates/radodo-py/python mypy --config-file .ci/mypy.ini crates/radodo-node/examples
    PATH=$TOOLS/ros/bin:$PATH PYTHONPATH=$SCRATCH/node RADODO_DATA=$DATA ROS_LOG_DIR=$SCRATCH/ros-log \
        crates/radodo-node/tests/alone python -m pytest -q -rs -p no:cacheprovider crates/radodo-node/tests
}
