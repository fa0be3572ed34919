import fc from 'fast-check';

/** Checks `test` on any text, and on text made of `pieces`, which comes closer to being valid. */
export function forAnyText(pieces: string[], test: (text: string) => void): void {
  const near = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 6 });
  const property = fc.property(fc.oneof(fc.string({ unit: 'binary' }), near, near), test);
  fc.assert(property, { seed: 1, numRuns: 2000 });
}
