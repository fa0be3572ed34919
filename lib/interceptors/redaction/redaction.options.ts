import { types } from 'node:util';
import { switchable, type Policy, type Switch } from '../../options/policy.js';
import { anyText, listOf, oneOf, text, type Reader } from '../../options/readers.js';
import type { RedactOptions } from '../../redaction/redact-options.js';
import { Redactor } from '../../redaction/redactor.js';

export interface RedactionOptions extends RedactOptions {
  /**
   * `'mask'` keeps the true `config`, `request` and `response.data` on an error for code that reads
   * them, and hides them from printers. `'strip'` removes them.
   * @default 'mask'
   */
  errors?: 'mask' | 'strip';
}

export interface RedactionSettings extends Switch, RedactionOptions {
  redactor: Redactor;
}

const textOrPattern: Reader<string | RegExp> = (value, path) =>
  types.isRegExp(value) ? value : text(value, path);

const read = switchable<RedactionSettings>({
  keys: listOf(textOrPattern),
  allow: listOf(text),
  values: listOf(textOrPattern),
  censor: anyText,
  errors: oneOf('mask', 'strip'),
});

export const REDACTION_POLICY: Policy<RedactionSettings> = {
  name: 'redaction',
  defaults: { enabled: true, errors: 'mask', redactor: Redactor.standard },
  read(value, path, below) {
    const settings = read(value, path, below);
    return { ...settings, redactor: settings.enabled ? new Redactor(settings) : Redactor.none };
  },
};
