//! `radodo merge`: the tables of a batch that ran in shards.

use std::path::PathBuf;

use radodo::report::Batch;

use crate::Status;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folders that `batch --shard` wrote into, or their batch.I-of-N.json files
    #[arg(value_name = "SHARDS", required = true)]
    shards: Vec<PathBuf>,
    /// The folder for the joined tables and report; it may be one of those
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub(crate) fn execute(args: &Args) -> anyhow::Result<Status> {
    crate::batch::conclude(&Batch::merge(&args.shards)?, &args.out)
}
