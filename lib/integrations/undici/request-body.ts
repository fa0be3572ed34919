import { Blob } from 'node:buffer';
import { Readable } from 'node:stream';
import { promisify, types } from 'node:util';
import type { InternalAxiosRequestConfig } from 'axios';
import { limitOf } from './size-limit.js';
import { encodeMultipart } from './multipart.js';
import { Upload } from './upload.js';

export type Body = Buffer | Blob | Upload | undefined;

export const UNSUPPORTED = Symbol('unsupported');

/** A form of the `form-data` package, which axios also makes from an object. */
interface StreamedForm extends Readable {
  getHeaders(): Record<string, string>;
  getLength(done: (error: Error | null, length: number) => void): void;
}

/** The body to send. Sets the headers that describe a form or a `Blob`, as axios does. */
export function bodyOf(config: InternalAxiosRequestConfig): Body | typeof UNSUPPORTED {
  const { data, headers } = config;
  if (!data) return undefined;
  if (typeof data === 'string') return Buffer.from(data);
  if (Buffer.isBuffer(data)) return data;
  if (types.isArrayBuffer(data)) return Buffer.from(new Uint8Array(data));
  if (data instanceof FormData) return encodeMultipart(data, headers) ?? UNSUPPORTED;
  if (data instanceof Blob) {
    if (data.size) headers.setContentType(data.type || 'application/octet-stream');
    headers.setContentLength(data.size);
    // Without its type, which undici would send even where the header is turned off.
    return data.slice();
  }
  if (typeof data.pipe !== 'function') return UNSUPPORTED;
  if (isStreamedForm(data)) {
    for (const [name, value] of Object.entries(data.getHeaders())) {
      const describesBody = /^content-(type|length)$/i.test(name);
      if (describesBody || config.formDataHeaderPolicy !== 'content-only') headers.set(name, value);
    }
  }
  return new Upload(data, limitOf(config.maxBodyLength));
}

/** The length of a streamed form that has none declared yet, if its parts can be measured. */
export async function missingLengthOf(config: InternalAxiosRequestConfig): Promise<number | void> {
  const { data, headers } = config;
  if (!isStreamedForm(data) || headers.hasContentLength()) return;
  const length = await promisify(data.getLength)
    .call(data)
    .catch(() => NaN);
  if (Number.isFinite(length)) return length;
}

/** The body as something that axios's adapter sends without touching the headers. */
export function streamOf(body: Body): Buffer | Readable | undefined {
  if (body instanceof Upload) return body.open();
  return body instanceof Blob ? Readable.from(body.stream()) : body;
}

function isStreamedForm(data: Partial<StreamedForm> & { append?: unknown }): data is StreamedForm {
  return typeof data.getHeaders === 'function' && typeof data.append === 'function';
}
