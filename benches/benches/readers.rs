//! Each reader, in samples a second.
//!
//! The folder and the packed file are written here. Bags and data sets are taken from `RADODO_BENCH_RECORDINGS`, a
//! list of paths like `PATH`.

#![allow(missing_docs, reason = "criterion's macros make undocumented items")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use radodo::io::{Recording, write_folder, write_packed};
use radodo::sim::{Drive, Scenario};

fn readers(criterion: &mut Criterion) {
    let (drive, scratch) = (Drive::new(&Scenario::default(), 1).unwrap(), tempfile::tempdir().unwrap());
    let mut paths = vec![scratch.path().join("folder"), scratch.path().join("packed.rdo")];
    write_folder(&paths[0], drive.rig(), drive.samples().map(Ok), None).unwrap();
    write_packed(&paths[1], drive.rig(), drive.samples().map(Ok), None).unwrap();
    paths.extend(std::env::var_os("RADODO_BENCH_RECORDINGS").iter().flat_map(std::env::split_paths));

    let mut group = criterion.benchmark_group("readers");
    for path in paths {
        let read = || Recording::open(&path, None).unwrap().samples().unwrap().filter(Result::is_ok).count();
        group.sample_size(10).throughput(Throughput::Elements(read() as u64));
        group.bench_function(path.file_name().unwrap_or_default().to_string_lossy(), |bencher| {
            bencher.iter(read)
        });
    }
}

criterion_group!(benches, readers);
criterion_main!(benches);
