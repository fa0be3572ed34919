import { AsyncLocalStorage } from 'node:async_hooks';
import { Agent } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { HttpModule, HttpService } from '@nestjs/axios';
import { Module, type Type } from '@nestjs/common';
import type { AxiosRequestConfig } from 'axios';
import type { HttpKitOptions, HttpKitRequestConfig } from 'nestjs-http-kit';
import { startApp } from '../support/app.js';
import { changingRequests } from '../support/intercepting.js';
import { startUpstream, type Upstream } from '../support/upstream.js';

type Options = NonNullable<Parameters<typeof startApp>[0]>;

const user = new AsyncLocalStorage<string | undefined>();
const USERS = ['ann', 'bob', 'ann', 'bob'];

/** Answers with whom it finds in a request, in a way that any cache may keep. */
function startProfiles(cacheControl = 'public, max-age=600'): Promise<Upstream> {
  return startUpstream(({ url, rawHeaders, headers, reply }) => {
    const basic = atob(/^Basic (.*)/.exec(headers.authorization ?? '')?.[1] ?? '');
    const name = /\b(ann|bob)\b/.exec([url, basic, ...rawHeaders].join(' '))?.[1] ?? 'guest';
    const status = headers['if-none-match'] ? 304 : 200;
    reply(status, name, { 'cache-control': cacheControl, etag: '"same for all"' });
  });
}

/** Stands for an agent with a client certificate or a cookie jar. */
function agentOf(name: string): Agent {
  const agent = new Agent() as Agent & { addRequest(request: any, options: object): void };
  const addRequest = agent.addRequest.bind(agent);
  agent.addRequest = (request, options) => {
    request.setHeader('cookie', `sid=${name}`);
    addRequest(request, options);
  };
  return agent;
}

const AGENTS: Record<string, Agent> = { ann: agentOf('ann'), bob: agentOf('bob') };

const IN_THE_CONFIG: Record<string, (name: string, url: string) => AxiosRequestConfig> = {
  'an Authorization header': (name) => ({ headers: { Authorization: `Bearer ${name}` } }),
  'a header of any name': (name) => ({ headers: { 'X-Who': name } }),
  'a cookie': (name) => ({ headers: { Cookie: `sid=${name}` } }),
  'basic auth': (username) => ({ auth: { username, password: 'pw' } }),
  'URL user info': (name, url) => ({ baseURL: url.replace('//', `//${name}:pw@`) }),
  'the query': (name) => ({ params: { who: name } }),
  'an agent': (name) => ({ httpAgent: AGENTS[name] }),
};

function signing(stage: 'call' | 'attempt', way = IN_THE_CONFIG['a cookie']!): Options {
  const sign = (config: HttpKitRequestConfig): void => {
    const name = user.getStore();
    if (!name) return;
    const { headers, ...rest } = way(name, config.baseURL!);
    Object.assign(config, rest).headers.set(headers as never);
  };
  return { interceptors: [changingRequests(stage, sign)] };
}

async function start(options: Options, upstream: Upstream) {
  const started = await startApp({ axios: { baseURL: upstream.url }, ...options });
  const me = async (name?: string, config?: AxiosRequestConfig): Promise<string> =>
    (await user.run(name, () => started.api.get('/me', config))).data;
  return { ...started, me };
}

async function expectEachTheirOwn(me: (name: string) => Promise<string>): Promise<void> {
  expect(await Promise.all(USERS.map((name) => me(name)))).toEqual(USERS);
  for (const name of USERS) expect(await me(name)).toBe(name);
}

describe.each<HttpKitOptions>([{ dedupe: true }, { cache: true }, { dedupe: true, cache: '1h' }])(
  'with %j, two users each get their own response',
  (policies) => {
    /** Where the kit can tell users apart, each still shares with themselves. */
    const requestsIfShared = policies.cache ? 2 : 6;

    describe.each(Object.entries(IN_THE_CONFIG))('told apart by %s', (_, way) => {
      it('that the caller gives', async () => {
        const upstream = await startProfiles();
        const { me } = await start(policies, upstream);
        await expectEachTheirOwn((name) => me(name, way(name, upstream.url)));
        expect(upstream.requests).toHaveLength(requestsIfShared);
      });

      it.each(['call', 'attempt'] as const)("that a '%s' interceptor adds", async (stage) => {
        const upstream = await startProfiles();
        const { me } = await start({ ...policies, ...signing(stage, way) }, upstream);
        await expectEachTheirOwn(me);
        expect(upstream.requests).toHaveLength(stage === 'call' ? requestsIfShared : 8);
      });
    });

    it('told apart by an auth.token() that reads their context', async () => {
      const upstream = await startProfiles();
      const { me } = await start(
        { ...policies, auth: { token: async () => user.getStore() } },
        upstream,
      );
      expect(await me()).toBe('guest');
      await expectEachTheirOwn(me);
      expect(upstream.requests).toHaveLength(1 + requestsIfShared);
    });

    it('told apart by an axios interceptor', async () => {
      const { me, api } = await start(policies, await startProfiles());
      api.interceptors.request.use(
        (config) => (config.headers.set('x-who', user.getStore()), config),
      );
      await expectEachTheirOwn(me);
    });

    it('told apart by the agents of two adopted services', async () => {
      const modules: Record<string, Type> = {};
      for (const [name, httpAgent] of Object.entries(AGENTS)) {
        const provider = { provide: name, useExisting: HttpService };
        @Module({ imports: [HttpModule.register({ httpAgent })], providers: [provider] })
        class Feature {}
        modules[name] = Feature;
      }
      const upstream = await startProfiles();
      const { app } = await startApp(policies, { imports: Object.values(modules) });
      await expectEachTheirOwn(
        async (name) => (await app.get<HttpService>(name).axiosRef.get(upstream.url)).data,
      );
      expect(upstream.requests).toHaveLength(requestsIfShared);
    });

    describe("where an 'attempt' interceptor signs for some callers only", () => {
      it("a guest never gets a user's, nor a user a guest's once it has signed", async () => {
        const { me, logged } = await start(
          { ...policies, ...signing('attempt') },
          await startProfiles(),
        );
        expect(await Promise.all([me('ann'), me()])).toEqual(['ann', 'guest']);
        expect(await Promise.all([me(), me('ann')])).toEqual(['guest', 'ann']);
        expect([await me(), await me('bob')]).toEqual(['guest', 'bob']);
        const warnings = logged
          .filter(({ level }) => level === 'warn')
          .map(({ message }) => message);
        expect(warnings).toHaveLength(Object.keys(policies).length);
        expect(warnings[0]).toMatch(/'attempt' interceptor.*(cache|dedupe)\.key/);
      });

      it('what a guest has stored is not served once it has signed, but other paths still share', async () => {
        const upstream = await startProfiles();
        const { me, api } = await start({ ...policies, ...signing('attempt') }, upstream);
        await me();
        await me('ann', { params: { page: 2 } });
        expect(await me('ann')).toBe('ann');
        await Promise.all([api.get('/news'), api.get('/news')]);
        expect(upstream.requests.filter(({ url }) => url === '/news')).toHaveLength(1);
      });

      it('a key keeps them apart from the first call on, and lets each share', async () => {
        const key = () => user.getStore();
        const keyed = Object.fromEntries(Object.keys(policies).map((name) => [name, { key }]));
        const upstream = await startProfiles();
        const { me } = await start({ ...keyed, ...signing('attempt') }, upstream);
        expect(await Promise.all([me(), me(), me('ann')])).toEqual(['guest', 'guest', 'ann']);
        await expectEachTheirOwn(me);
        expect(upstream.requests).toHaveLength(policies.cache ? 3 : 8);
      });
    });
  },
);

it("a 304 for a signed request does not give its user a guest's stored body", async () => {
  const { me } = await start(
    { cache: true, ...signing('attempt') },
    await startProfiles('no-cache'),
  );
  expect([await me(), await me('ann')]).toEqual(['guest', 'ann']);
});

it('a renewal in the background asks as the user whose entry it is', async () => {
  const upstream = await startProfiles();
  const cache = { ttl: 0, staleWhileRevalidate: '1h', key: () => user.getStore()! } as const;
  const { me } = await start({ cache, ...signing('attempt') }, upstream);
  for (const name of ['ann', 'bob', 'bob']) await me(name);
  expect((await upstream.request(3)).headers.cookie).toBe('sid=bob');
});
