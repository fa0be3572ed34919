export type Directives = Map<string, string>;

/** The directives of a message: RFC 9111, section 5.2. Their names have no case. */
export function directivesOf(headers: Record<string, string>): Directives {
  const header =
    headers['cache-control'] ?? (/no-cache/i.test(headers.pragma ?? '') ? 'no-cache' : '');
  const directives: Directives = new Map();
  for (const directive of header ? header.toLowerCase().split(',') : []) {
    const [name = '', value = ''] = directive.split('=', 2);
    directives.set(name.trim(), value.replaceAll('"', '').trim());
  }
  return directives;
}

/** The seconds that a directive gives, in milliseconds. */
export function msOf(directives: Directives, name: string): number | undefined {
  const seconds = directives.get(name);
  return seconds && /^\d+$/.test(seconds) ? Number(seconds) * 1000 : undefined;
}
