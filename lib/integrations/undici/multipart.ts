import { Blob } from 'node:buffer';
import { randomBytes } from 'node:crypto';
import axios, { type AxiosHeaders } from 'axios';

/**
 * The bytes that axios sends for `form`, whose files are read only as they are sent.
 * Gives `undefined` if a file is not one of Node's own.
 */
export function encodeMultipart(form: FormData, headers: AxiosHeaders): Blob | undefined {
  const boundary =
    headers.getContentType(/boundary=([-\w]{10,70})/i)?.[1] ??
    `axios-${axios.VERSION}-boundary-${randomBytes(19).toString('base64url').slice(0, 25)}`;

  const parts: (string | Blob)[] = [];
  for (const [name, value] of form) {
    parts.push(`--${boundary}\r\nContent-Disposition: form-data; name="${escaped(name)}"`);
    if (typeof value === 'string') {
      parts.push(`\r\n\r\n${value.replace(/\r\n?|\n/g, '\r\n')}\r\n`);
    } else if (value instanceof Blob) {
      const filename = value.name ? `; filename="${escaped(value.name)}"` : '';
      const type = value.type || 'application/octet-stream';
      parts.push(`${filename}\r\nContent-Type: ${type}\r\n\r\n`, value, '\r\n');
    } else {
      return undefined;
    }
  }
  const body = new Blob([...parts, `--${boundary}--\r\n`]);
  headers.setContentType(`multipart/form-data; boundary=${boundary}`);
  headers.setContentLength(body.size);
  return body;
}

function escaped(name: string): string {
  return name.replace(/[\r\n"]/g, encodeURIComponent);
}
