import { setTimeout } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import { describeWithRedis, RedisServer } from '../../support/redis-server.js';
import { circuit, flushed, HOUR, open, until } from './stores.js';

describeWithRedis('shared circuits', () => {
  it('tells the others of an opening and a closing, once each, and not the sender', async () => {
    const { url } = await RedisServer.started();
    const [one, other] = [open({ url }), open({ url })];
    one.publishCircuit(circuit('shop'));
    await until(() => other.changes.length > 0);
    one.publishCircuit(circuit('shop', 0));
    await until(() => other.changes.length > 1);
    other.publishCircuit(circuit('bank'));
    await until(() => one.changes.length > 0);

    expect(other.changes).toEqual([circuit('shop', expect.any(Number) as any), circuit('shop', 0)]);
    expect(other.changes[0]!.openForMs).toBeGreaterThan(HOUR / 2);
    expect(one.changes.map(({ id }) => id)).toEqual(['bank']);
  });

  it('tells a replica that starts only of what is still open, and for how much longer', async () => {
    const { url } = await RedisServer.started();
    const one = open({ url });
    one.publishCircuit(circuit('lapsed', 1));
    one.publishCircuit(circuit('closed'));
    one.publishCircuit(circuit('closed', 0));
    one.publishCircuit(circuit('open'));
    await flushed(one);
    await setTimeout(20);

    const late = open({ url });
    await until(() => late.changes.length > 0);
    expect(late.changes.map(({ id }) => id)).toEqual(['open']);
    expect(late.changes[0]!.openForMs).toBeLessThan(HOUR);
  });

  it('publishes on rejoining what opened during the outage and is still open', async () => {
    const server = await RedisServer.absent();
    const [one, other] = [open({ url: server.url }), open({ url: server.url })];
    await until(() => one.news.length > 0);
    one.publishCircuit(circuit('closed'));
    one.publishCircuit(circuit('closed', 0));
    one.publishCircuit(circuit('open'));
    await server.start();
    await until(() => other.changes.length > 0);
    expect(other.changes.map(({ id }) => id)).toEqual(['open']);
  });

  it('passes over changes that it cannot read', async () => {
    const server = await RedisServer.started();
    for (const junk of ['{', 'null', '{"id":1}', '{"id":"a","client":"b","key":"c"}']) {
      await server.client().xadd('http-kit:v1:circuits', '*', 'change', junk);
    }
    const other = open({ url: server.url });
    open({ url: server.url }).publishCircuit(circuit('shop'));
    await until(() => other.changes.length > 0);
    expect(other.changes.map(({ id }) => id)).toEqual(['shop']);
  });
});
