import { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { InternalAxiosRequestConfig } from 'axios';

const { Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH } = zlib.constants;
const ZSTD_FLUSH = 1;
const ZLIB_HEADER = Buffer.from([0x78, 0x9c]);

/** Node has zstd from 22.15. */
const { createZstdDecompress } = zlib as { createZstdDecompress?: (options: object) => Transform };

/** Flushing, where finishing is usual, accepts a body whose trailer is missing, as axios does. */
const flushing = (flush: number): zlib.ZlibOptions => ({ flush, finishFlush: flush });
const unzip = (): Transform[] => [zlib.createUnzip(flushing(Z_SYNC_FLUSH))];

const DECODERS = new Map<string, () => Transform[]>([
  ['gzip', unzip],
  ['x-gzip', unzip],
  ['compress', unzip],
  ['x-compress', unzip],
  ['deflate', () => [addingZlibHeader(), ...unzip()]],
  ['br', () => [zlib.createBrotliDecompress(flushing(BROTLI_OPERATION_FLUSH))]],
]);
if (createZstdDecompress) DECODERS.set('zstd', () => [createZstdDecompress(flushing(ZSTD_FLUSH))]);

export function acceptEncodingOf({ transitional }: InternalAxiosRequestConfig): string {
  return createZstdDecompress && transitional?.advertiseZstdAcceptEncoding === true
    ? 'gzip, compress, deflate, br, zstd'
    : 'gzip, compress, deflate, br';
}

/** The streams that undo a `Content-Encoding`, or `undefined` for one that is not known. */
export function decodersOf(encoding: string): Transform[] | undefined {
  return DECODERS.get(encoding.toLowerCase())?.();
}

/** Some servers send `deflate` without the zlib header that RFC 9110 asks for. */
function addingZlibHeader(): Transform {
  let isFirst = true;
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      if (isFirst && chunk[0] !== ZLIB_HEADER[0]) this.push(ZLIB_HEADER);
      isFirst = false;
      done(null, chunk);
    },
  });
}
