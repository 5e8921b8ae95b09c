"""fleet.py RECORDING...: scores each on a Dask cluster, by default one on this machine."""

import argparse

from distributed import Client, LocalCluster

import radodo


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", help="paths that every worker can read")
    parser.add_argument("--scheduler", help="the address of a running cluster")
    arguments = parser.parse_args()
    cluster = arguments.scheduler or LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0")

    # ANCHOR: fleet
    with Client(cluster) as client:
        futures = client.map(radodo.run, arguments.recordings)
        for name, future in zip(arguments.recordings, futures, strict=True):
            try:
                result: radodo.Result = future.result()
                print(name, result.lost or (result.errors or {}).get("ape", "has no ground truth"))
            except (OSError, ValueError) as error:
                print(name, f"failed: {error}")
    # ANCHOR_END: fleet
    if isinstance(cluster, LocalCluster):
        cluster.close()


if __name__ == "__main__":
    main()
