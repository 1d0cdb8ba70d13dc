//! Reads a text file in whichever encoding it was saved.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::malformed;
use crate::error::{Error, ErrorKind};

/// Refuses a file of more than `limit` bytes, and a pipe once it has given that many.
pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let failed =
        |error| Error::new(ErrorKind::Io, format!("cannot be read ({error}); check the path"));
    let (file, mut bytes) = (std::fs::File::open(path).map_err(failed)?, Vec::new());
    let stated = file.metadata().map_err(failed)?.len();
    if stated > limit
        || file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > limit
    {
        let message = format!("is larger than the limit of {} MiB; split it", limit >> 20);
        return Err(Error::new(ErrorKind::TooLarge, message));
    }
    Ok(bytes)
}

/// UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. Lines end in `\n`.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, Error> {
    let start = &bytes[..bytes.len().min(1000)];
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if 4 * zeros(1) > start.len() => UTF_16LE,
        None if 4 * zeros(0) > start.len() => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let text = encoding.decode_with_bom_removal(bytes).0;
    if text.contains('\0') || bytes.starts_with(b"PK\x03\x04") {
        return Err(malformed(
            "is not plain text in UTF-8, UTF-16 or Windows-1252; export it as such".to_owned(),
        ));
    }
    // Old tools end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}
