import { describe, expect, it } from '@jest/globals';
import {
  Circuit,
  type CircuitRules,
  type Outcome,
  type Pass,
} from '../../../lib/interceptors/circuit-breaker/circuit.js';
import { ManualClock } from '../../support/manual-clock.js';

function circuitWith(rules: Partial<CircuitRules> = {}) {
  const clock = new ManualClock();
  const changes: string[] = [];
  const base = { failureRateThreshold: 50, minimumCalls: 4, window: 1000, openDuration: 500 };
  const circuit = new Circuit({ ...base, halfOpenMaxCalls: 1, ...rules }, clock, (state) =>
    changes.push(state),
  );
  const pass = (): Pass => {
    const given = circuit.admit();
    if (typeof given === 'number') throw new Error('The attempt was refused');
    return given;
  };
  const outcomes: Record<string, Outcome> = { F: 'failure', S: 'success', '-': 'none' };
  /** Runs one attempt for each letter, and gives the state after them. */
  const run = (letters: string) => {
    for (const letter of letters) circuit.record(pass(), outcomes[letter]!);
    return circuit.state;
  };
  return { circuit, clock, changes, pass, run };
}

function halfOpen(rules?: Partial<CircuitRules>) {
  const made = circuitWith(rules);
  made.run('FFFF');
  made.clock.advance(500);
  return made;
}

describe('a closed circuit', () => {
  it.each([
    ['FFF', 'closed'],
    ['FFFF', 'open'],
    ['SSFF', 'open'],
    ['SSSFF', 'closed'],
    ['FFF---', 'closed'],
  ])('after %s is %s', (letters, state) => {
    expect(circuitWith().run(letters)).toBe(state);
  });

  it.each([
    [999, 'open'],
    [1000, 'closed'],
  ])('with failures that are %d ms old is %s after one more', (ms, state) => {
    const { run, clock } = circuitWith();
    run('FFF');
    clock.advance(ms);
    expect(run('F')).toBe(state);
  });

  it('opens on consecutiveFailures, however far apart, unless a success is between', () => {
    const { run, clock, circuit } = circuitWith({ consecutiveFailures: 3, minimumCalls: 100 });
    expect(run('FFSF-F')).toBe('closed');
    clock.advance(60_000);
    expect(circuit.hasFailures).toBe(true);
    expect(run('F')).toBe('open');
  });

  it('has nothing to remember once its failures have aged out', () => {
    const { run, clock, circuit } = circuitWith();
    run('F');
    expect(circuit.hasFailures).toBe(true);
    clock.advance(1000);
    expect(circuit.hasFailures).toBe(false);
  });
});

describe('an open circuit', () => {
  it('says how long it stays open', () => {
    const { run, clock, circuit } = circuitWith();
    run('FFFF');
    clock.advance(200);
    expect(circuit.admit()).toBe(300);
  });

  it('takes no notice of an attempt from before', () => {
    const { run, clock, circuit, pass } = circuitWith();
    const [early, other] = [pass(), pass()];
    run('FFFF');
    circuit.record(early, 'success');
    clock.advance(500);
    expect(circuit.state).toBe('half-open');
    circuit.record(other, 'success');
    expect(circuit.state).toBe('half-open');
  });
});

describe('a half-open circuit', () => {
  it('closes on a success, and starts counting afresh', () => {
    const { run, changes } = halfOpen();
    expect(run('SFFF')).toBe('closed');
    expect(changes).toEqual(['open', 'half-open', 'closed']);
  });

  it('opens for a whole period on a failure', () => {
    const { run, circuit } = halfOpen();
    run('F');
    expect(circuit.admit()).toBe(500);
  });

  it('lets halfOpenMaxCalls probes through at a time', () => {
    const { pass, circuit } = halfOpen({ halfOpenMaxCalls: 2 });
    const [first] = [pass(), pass()];
    expect(pass).toThrow('refused');
    circuit.record(first, 'none');
    expect(pass).not.toThrow();
  });

  it('gives the place of a probe that hangs to the next call', () => {
    const { pass, clock, circuit, run } = halfOpen();
    const hanging = pass();
    clock.advance(499);
    expect(circuit.admit()).toBe(1);
    clock.advance(1);
    run('S');
    circuit.record(hanging, 'failure');
    expect(circuit.state).toBe('closed');
  });
});
