import { refuseResizingByCall, type PolicyReader, type Switch } from './policy.js';
import { asBoolean } from './readers.js';

/** A limit that a route adds to the client's, and does not put in its place. */
export interface Stacked<T> extends Switch {
  scope: string;
  under?: T;
}

export function stacked<T extends Stacked<T>>(read: PolicyReader<T>): PolicyReader<T> {
  return (value, path, below, layer) => {
    refuseResizingByCall(value, path, layer);
    const own = read(value, path, below, layer);
    if (asBoolean(value) !== undefined) return own;
    const under = layer.kind === 'route' && below.enabled ? below : undefined;
    return { ...own, scope: layer.scope, under };
  };
}

/** The narrowest first, so that a call which waits for its route takes nothing from the others. */
export function stackOf<T extends Stacked<T>>(options: T): T[] {
  return options.under ? [options, ...stackOf(options.under)] : [options];
}
