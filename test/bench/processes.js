import { fork } from 'node:child_process';
import './build.js';

// A contender is idle while the others take their turns. After 100 s of that V8 may shrink its heap
// and drop its compiled code, and one process would be measured cold beside warm ones.
const execArgv = [...process.execArgv, '--no-memory-reducer'];

/** A child process that answers each message with one. It ends when it is disconnected. */
async function start(script, ...args) {
  const child = fork(new URL(script, import.meta.url), args, { execArgv });
  const reply = () =>
    new Promise((resolve, reject) => {
      const died = (code) => reject(new Error(`${script} ${args[0] ?? ''} ended with ${code}`));
      child
        .once('exit', died)
        .once('message', (message) => (child.off('exit', died), resolve(message)));
    });
  const greeting = await reply();
  return {
    greeting,
    ask: (message = {}) => (child.send(message), reply()),
    stop: () => child.disconnect(),
  };
}

export async function startUpstream() {
  const { greeting: origin, ask: takeCount, stop } = await start('upstream.js');
  return { origin, takeCount, stop };
}

export const startContender = (name, origin) => start('worker.js', name, origin);

export function quantile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * fraction) - 1];
}
