//! Small bags, written from the specifications. `.ci/check_bags.py` does the same with another library's writer.

use std::io::Write;
use std::path::Path;

pub(crate) const START: i64 = 1_700_000_000_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Ros1(&'static str),
    Mcap(&'static str),
    Sqlite,
}

pub(crate) const FORMS: [Form; 7] = [
    Form::Ros1("none"),
    Form::Ros1("lz4"),
    Form::Ros1("bz2"),
    Form::Mcap(""),
    Form::Mcap("lz4"),
    Form::Mcap("zstd"),
    Form::Sqlite,
];

#[derive(Clone)]
pub(crate) struct Record {
    pub topic: &'static str,
    pub kind: &'static str,
    pub recorded: i64,
    pub data: Vec<u8>,
}

/// A message being serialised.
pub(crate) struct Out {
    bytes: Vec<u8>,
    cdr: bool,
}

impl Out {
    pub(crate) fn new(form: Form) -> Self {
        Self { bytes: Vec::new(), cdr: !matches!(form, Form::Ros1(_)) }
    }

    pub(crate) fn number<const N: usize>(mut self, bytes: [u8; N]) -> Self {
        self.bytes.resize(self.bytes.len().next_multiple_of(if self.cdr { N } else { 1 }), 0);
        self.bytes.extend(bytes);
        self
    }

    pub(crate) fn u32(self, value: usize) -> Self {
        self.number((value as u32).to_le_bytes())
    }

    pub(crate) fn f64s(self, values: &[f64]) -> Self {
        values.iter().fold(self, |out, value| out.number(value.to_le_bytes()))
    }

    pub(crate) fn bytes(self, bytes: &[u8]) -> Self {
        bytes.iter().fold(self.u32(bytes.len()), |out, &byte| out.number([byte]))
    }

    pub(crate) fn text(self, text: &str) -> Self {
        let ended = if self.cdr { format!("{text}\0") } else { text.to_owned() };
        self.bytes(ended.as_bytes())
    }

    pub(crate) fn header(self, nanos: i64, frame: &str) -> Self {
        let out = if self.cdr { self } else { self.u32(7) };
        out.u32(nanos as usize / 1_000_000_000).u32(nanos as usize % 1_000_000_000).text(frame)
    }

    pub(crate) fn record(self, topic: &'static str, kind: &'static str, recorded: i64) -> Record {
        let preamble: &[u8] = if self.cdr { &[0, 1, 0, 0] } else { &[] };
        Record { topic, kind, recorded, data: [preamble, &self.bytes].concat() }
    }
}

pub(crate) fn imu(form: Form, topic: &'static str, stamp: i64, recorded: i64) -> Record {
    imu_reading(form, stamp, [[0.1, 0.2, 9.8], [0.01, 0.02, 0.03]]).record(topic, "sensor_msgs/Imu", recorded)
}

pub(crate) fn imu_reading(form: Form, stamp: i64, [force, rate]: [[f64; 3]; 2]) -> Out {
    let out = Out::new(form).header(stamp, "imu").f64s(&[1.0; 13]).f64s(&rate).f64s(&[1.0; 9]);
    out.f64s(&force).f64s(&[1.0; 9])
}

/// The one type that needs its definition.
pub(crate) const POINT: (&str, &str) =
    ("ti/Point", "Header header\nuint32 point_id\nfloat64 x\nfloat64 y\nfloat64 velocity");

/// A cloud of `f32` fields in `rows` rows, each followed by three spare bytes.
pub(crate) fn cloud(form: Form, stamp: i64, recorded: i64, fields: &str, rows: &[&[f32]]) -> Record {
    let count = fields.split(' ').count();
    let mut out = Out::new(form).header(stamp, "radar").u32(rows.len()).u32(rows[0].len() / count).u32(count);
    for (index, name) in fields.split(' ').enumerate() {
        out = out.text(name).u32(4 * index).number([7]).u32(1);
    }
    let data: Vec<_> =
        rows.iter().flat_map(|row| row.iter().flat_map(|v| v.to_le_bytes()).chain([9; 3])).collect();
    let out = out.number([0]).u32(4 * count).u32(data.len() / rows.len()).bytes(&data).number([1]);
    out.record("/radar", "sensor_msgs/PointCloud2", recorded)
}

pub(crate) fn write(path: &Path, form: Form, records: &[Record]) {
    let mut topics: Vec<_> = records.iter().map(|record| (record.topic, record.kind)).collect();
    topics.sort_unstable();
    topics.dedup();
    let id = |record: &Record| topics.iter().position(|topic| topic.0 == record.topic).unwrap() as u32;
    let chunks: Vec<Vec<_>> =
        records.chunks(40).map(|chunk| chunk.iter().map(|r| (id(r), r)).collect()).collect();
    match form {
        Form::Ros1(compression) => std::fs::write(path, ros1(&topics, &chunks, compression)).unwrap(),
        Form::Mcap(compression) => std::fs::write(path, mcap(&topics, &chunks, compression)).unwrap(),
        Form::Sqlite => drop(sqlite(path, "OFF", records)),
    }
}

fn compress(compression: &str, bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    match compression {
        "lz4" => lz4_flex::frame::FrameEncoder::new(&mut packed).auto_finish().write_all(bytes).unwrap(),
        "bz2" => {
            bzip2::write::BzEncoder::new(&mut packed, bzip2::Compression::fast()).write_all(bytes).unwrap()
        }
        "zstd" => zstd::stream::copy_encode(bytes, &mut packed, 1).unwrap(),
        _ => packed.extend(bytes),
    }
    packed
}

fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn ros1(topics: &[(&str, &str)], chunks: &[Vec<(u32, &Record)>], compression: &str) -> Vec<u8> {
    let fields = |fields: &[(&str, &[u8])]| -> Vec<u8> {
        fields.iter().flat_map(|(name, value)| sized(&[name.as_bytes(), b"=", value].concat())).collect()
    };
    let record = |op: u8, header: &[(&str, &[u8])], data: &[u8]| {
        [sized(&[fields(&[("op", &[op])]), fields(header)].concat()), sized(data)].concat()
    };
    let connection = |((topic, kind), id): (&(&str, &str), u32)| {
        record(
            7,
            &[("conn", &id.to_le_bytes()), ("topic", topic.as_bytes())],
            &fields(&[
                ("type", kind.as_bytes()),
                ("message_definition", if *kind == POINT.0 { POINT.1.as_bytes() } else { b"" }),
            ]),
        )
    };
    let connections: Vec<_> = topics.iter().zip(0..).flat_map(connection).collect();
    let (mut body, mut content) = (Vec::new(), connections.clone());
    for chunk in chunks {
        for (id, message) in chunk {
            let time = (message.recorded / 1_000_000_000) | ((message.recorded % 1_000_000_000) << 32);
            content.extend(record(
                2,
                &[("conn", &id.to_le_bytes()), ("time", &time.to_le_bytes())],
                &message.data,
            ));
        }
        let header =
            [("compression", compression.as_bytes()), ("size", &(content.len() as u32).to_le_bytes())];
        body.extend(record(5, &header, &compress(compression, &content)));
        content.clear();
    }
    let head = |index: usize| {
        let [topics, chunks] = [topics.len(), chunks.len()].map(|count| (count as u32).to_le_bytes());
        let header = [
            ("index_pos", &(index as u64).to_le_bytes()[..]),
            ("conn_count", &topics),
            ("chunk_count", &chunks),
        ];
        [b"#ROSBAG V2.0\n".to_vec(), record(3, &header, &[])].concat()
    };
    [head(head(0).len() + body.len()), body, connections, record(6, &[], &[]).repeat(chunks.len())].concat()
}

fn mcap(topics: &[(&str, &str)], chunks: &[Vec<(u32, &Record)>], compression: &str) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x89MCAP0\r\n";
    let long = |bytes: &[u8]| (bytes.len() as u64).to_le_bytes();
    let record = |op: u8, parts: &[&[u8]]| [&[op][..], &long(&parts.concat()), &parts.concat()].concat();
    let (mut file, mut content) = ([MAGIC, &record(1, &[&sized(b"ros2"), &sized(b"")])].concat(), Vec::new());
    for ((topic, kind), id) in topics.iter().zip(0_u16..) {
        let (schema, kind) = ((id + 1).to_le_bytes(), kind.replace('/', "/msg/"));
        content.extend(record(3, &[&schema, &sized(kind.as_bytes()), &sized(b"ros2msg"), &sized(b"")]));
        content.extend(record(
            4,
            &[&id.to_le_bytes(), &schema, &sized(topic.as_bytes()), &sized(b"cdr"), &[0; 4]],
        ));
    }
    for chunk in chunks {
        for (id, message) in chunk {
            let time = message.recorded.to_le_bytes();
            content.extend(record(5, &[&(*id as u16).to_le_bytes(), &[0; 4], &time, &time, &message.data]));
        }
        let times = || chunk.iter().map(|(_, message)| message.recorded);
        let span = [times().min(), times().max()].map(|time| time.unwrap().to_le_bytes());
        let (packed, crc) = (compress(compression, &content), crc32fast::hash(&content).to_le_bytes());
        file.extend(record(
            6,
            &[&span.concat(), &long(&content), &crc, &sized(compression.as_bytes()), &long(&packed), &packed],
        ));
        content.clear();
    }
    [&file, &record(15, &[&[0; 4]]), &record(2, &[&[0; 20]]), MAGIC].concat()
}

/// The connection is still open, as a recorder's is.
pub(crate) fn sqlite(path: &Path, journal: &str, records: &[Record]) -> rusqlite::Connection {
    let _ = std::fs::remove_file(path);
    let database = rusqlite::Connection::open(path).unwrap();
    let tables = "CREATE TABLE topics(id INTEGER PRIMARY KEY, name UNIQUE, type, serialization_format);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);";
    database
        .execute_batch(&format!("PRAGMA synchronous = OFF; PRAGMA journal_mode = {journal}; BEGIN; {tables}"))
        .unwrap();
    for Record { topic, kind, recorded, data } in records {
        database.execute("INSERT OR IGNORE INTO topics VALUES (NULL, ?, ?, 'cdr')", (topic, kind)).unwrap();
        let insert = "INSERT INTO messages SELECT NULL, id, ?, ? FROM topics WHERE name = ?";
        database.execute(insert, (recorded, data, topic)).unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
    database
}
