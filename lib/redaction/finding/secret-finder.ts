import { withoutQuery } from '../../options/request-url.js';
import { originalSpan, readingsOf } from './escapes.js';
import { KnownSecrets } from './known-secrets.js';
import { findLabelledValues } from './labelled-values.js';
import { findNamedValues } from './named-values.js';
import type { IsSecretName } from './secret-names.js';
import { findShapes, SHAPE_HINT } from './secret-shapes.js';
import type { Span } from './span.js';
import { parametersOf, secretSegmentsOf, userInfoOf } from './url-parts.js';
import { findXmlElements } from './xml-elements.js';

/** Adds the spans of the secrets that it finds in a text. */
export type Search = (text: string, spans: Span[]) => void;

/** A text without these has no name with a value, nor an escape that could hide one. */
const SYNTAX = /[:=<[%\\&]/;
const PARAM = /:[^/?#]+/g;
const MAX_ROUTES = 2000;
const MAX_ROUTE_LENGTH = 500;
const URL_SYNTAX = /[=<[%\\&?#\s]/;

/** Says where the secrets of a text or a URL are: by name, by shape and by `searches`. */
export class SecretFinder {
  private readonly routeVerdicts = new Map<string, boolean>();

  constructor(
    readonly isSecretName: IsSecretName,
    private readonly searches: readonly Search[] = [],
  ) {}

  with(search: Search): SecretFinder {
    return new SecretFinder(this.isSecretName, [...this.searches, search]);
  }

  inText(text: string): Span[] {
    if (this.isPlain(text, SYNTAX)) return [];
    return readingsOf(text).flatMap((reading) => {
      const spans: Span[] = [];
      if (SYNTAX.test(reading.text)) {
        findNamedValues(reading.text, this.isSecretName, spans);
        findLabelledValues(reading.text, this.isSecretName, spans);
        findXmlElements(reading.text, this.isSecretName, spans);
      }
      findShapes(reading.text, spans);
      for (const search of this.searches) search(reading.text, spans);
      return spans.map((span) => originalSpan(span, reading));
    });
  }

  inUrl(url: string, routes: readonly string[]): Span[] {
    let spans: Span[] = [];
    for (const route of routes) {
      if (this.namesSecret(route))
        spans = spans.concat(secretSegmentsOf(url, route, this.isSecretName));
    }
    if (this.isPlain(url, URL_SYNTAX)) return spans;

    const userInfo = userInfoOf(url);
    if (userInfo) spans.push(userInfo);
    // Each part is searched alone, so that a broken value does not take the others with it.
    const searchPart = ({ start, end }: Span): void => {
      const part = url.slice(start, end);
      const placed = { text: part, origin: (at: number): number => start + at };
      for (const span of this.inText(part)) spans.push(originalSpan(span, placed));
    };
    const path = withoutQuery(url);
    if (!this.isPlain(path, URL_SYNTAX)) searchPart({ start: 0, end: path.length });
    for (const { name, whole, value } of parametersOf(url)) {
      if (this.isSecretName(name, 'query')) spans.push(value);
      else searchPart(value);
      searchPart({ start: whole.start, end: whole.start + name.length });
    }
    for (const search of this.searches) search(url, spans);
    return spans;
  }

  /** Asked for the log line of every call that has a route. */
  private namesSecret(route: string): boolean {
    let verdict = this.routeVerdicts.get(route);
    if (verdict === undefined) {
      verdict = route.match(PARAM)?.some((param) => this.isSecretName(param.slice(1))) ?? false;
      if (this.routeVerdicts.size >= MAX_ROUTES) this.routeVerdicts.clear();
      if (route.length <= MAX_ROUTE_LENGTH) this.routeVerdicts.set(route, verdict);
    }
    return verdict;
  }

  private isPlain(text: string, syntax: RegExp): boolean {
    return this.searches.length === 0 && !syntax.test(text) && !SHAPE_HINT.test(text);
  }
}

/** The searches for the option `values`. */
export function searchesFor(values: readonly (string | RegExp)[]): Search[] {
  return values.filter(Boolean).map((value) => {
    if (typeof value !== 'string') {
      return matchesOf(new RegExp(value.source, `${value.flags.replace(/[gy]/g, '')}g`));
    }
    const encoded = new KnownSecrets();
    encoded.add(value);
    return (text, spans) => {
      encoded.find(text, spans);
      // The app named this secret itself, so it counts however short it is.
      for (let at = text.indexOf(value); at !== -1; at = text.indexOf(value, at + value.length)) {
        spans.push({ start: at, end: at + value.length });
      }
    };
  });
}

function matchesOf(pattern: RegExp): Search {
  return (text, spans) => {
    for (const { 0: match, index } of text.matchAll(pattern)) {
      if (match) spans.push({ start: index, end: index + match.length });
    }
  };
}
