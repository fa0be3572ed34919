import { matchFrom, type Span } from './span.js';

/** In each pattern the secret is the first group, which ends the match. */
const SHAPES = [
  // Slack, Discord and Telegram, by the path alone too: a proxy changes the host.
  /hooks\.slack(?:-gov)?\.com\/(?:services|workflows|triggers)\/([\w/-]+)/g,
  /\/services\/(T[A-Z\d]+\/B[A-Z\d]+\/[\w-]+)/g,
  /discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\/\d+\/([\w.-]+)/g,
  /\/api\/(?:v\d+\/)?webhooks\/(?:\d{15,}\/|\d+\/(?=[\w-]{30}))([\w.-]+)/g,
  /\/bot(\d+:[\w-]+)/g,
  // User info, up to the last `@` before the path.
  /:\/\/([^\s/?#"<>]+)(?=@)/g,
  // The same with a password that is not encoded. What follows the colon is not a port.
  /:\/\/([^\s/?#"<>:@[]*:(?!\d+(?!\w))[^\s"<>@]{1,200})(?=@)/g,
  // The digit tells a token from the prose of "Bearer authentication".
  /\bBearer (?=[\w.~+/-]*\d)([\w.~+/-]{8,}=*)/g,
  /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----\s*([^-]+)/g,
];
// It takes what only begins like a JWT as well, so that no character is read twice.
const DOTTED_BASE64 = /(?<![A-Za-z])eyJ[\w-]*(?:\.\.?[\w-]+){0,4}/g;
const JWT = /\.eyJ|\.[\w-]*\./;

/** Every text with a secret shape matches this. */
export const SHAPE_HINT =
  /eyJ|@|\/(?:services|workflows|triggers|webhooks)\/|\/bot\d|Bearer |-----/;

/** Finds the secrets that their form gives away, whatever they are called. */
export function findShapes(text: string, spans: Span[]): void {
  if (!SHAPE_HINT.test(text)) return;
  for (const shape of SHAPES) {
    for (let end = 0, match; (match = matchFrom(shape, text, end));) {
      end = match.index + match[0].length;
      spans.push({ start: end - match[1]!.length, end });
    }
  }
  for (const { 0: candidate, index } of text.matchAll(DOTTED_BASE64)) {
    if (JWT.test(candidate)) spans.push({ start: index, end: index + candidate.length });
  }
}
