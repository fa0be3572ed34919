/** Part of every key. Change it with any change to what is stored: see docs/replicas.md. */
export const FORMAT = 'v1';

/** The name of every key that the store uses. */
export class Keys {
  readonly probe: string;
  readonly circuits: string;
  readonly index: string;
  readonly epoch: string;
  private readonly base: string;

  constructor(prefix: string, isCluster: boolean) {
    // A script may only touch keys of one hash slot.
    const slot = isCluster ? '{kit}:' : '';
    this.base = `${prefix}${prefix.endsWith(':') ? '' : ':'}${FORMAT}:${slot}`;
    this.probe = `${this.base}probe`;
    this.circuits = `${this.base}circuits`;
    this.index = `${this.base}index`;
    this.epoch = `${this.base}epoch`;
  }

  of(kind: 'permits' | 'pause' | 'resource' | 'entry', id: string): string {
    return `${this.base}${kind}:${id}`;
  }
}
