//! CARv1, the one upload format in which a daemon keeps each block under its original CID.

use cid::Cid;
use prost::encoding::encode_varint;

use crate::Block;

/// An archive of `blocks` with one root. See <https://ipld.io/specs/transport/car/carv1/>.
pub(crate) fn encode<'a>(root: &Cid, blocks: impl IntoIterator<Item = &'a Block>) -> Vec<u8> {
    // The DAG-CBOR of `{"roots": [root], "version": 1}`. A link is tag 42 on a zero byte and the
    // CID, which is shorter than 255 bytes.
    let root = root.to_bytes();
    let length = match root.len() as u8 + 1 {
        short @ ..24 => vec![0x40 + short],
        long => vec![0x58, long],
    };
    let header = [b"\xa2\x65roots\x81\xd8\x2a", &length[..], &[0], &root, b"\x67version\x01"];

    let mut car = Vec::new();
    let mut frame = |parts: &[&[u8]]| {
        encode_varint(parts.iter().map(|part| part.len() as u64).sum(), &mut car);
        parts.iter().for_each(|part| car.extend_from_slice(part));
    };
    frame(&header);
    for block in blocks {
        frame(&[&block.cid().to_bytes(), block.data()]);
    }
    car
}
