import { describe, expect, it } from '@jest/globals';
import type { AxiosRequestConfig } from 'axios';
import { parseRouteKey } from '../../lib/options/route-key.js';
import { RouteTable } from '../../lib/options/route-table.js';
import { forAnyText } from './any-text.js';

const BASE = 'https://shop.test/v1';

function tableOf(keys: string[], baseURL?: string): RouteTable<string> {
  const table = new RouteTable<string>(baseURL);
  for (const key of keys) table.add(parseRouteKey(key)!, key);
  return table;
}

describe('a route key', () => {
  it('has a method and an origin only if it names them', () => {
    expect(parseRouteKey('/a/:id/*')).toEqual({ segments: ['a', ':id', '*'] });
    expect(parseRouteKey(' get  HTTPS://Shop.test:443/a/ ')).toEqual({
      method: 'GET',
      origin: 'https://shop.test',
      segments: ['a'],
    });
  });

  it.each([
    '',
    'a',
    'GET',
    'FETCH /a',
    'GET /a /b',
    '/a?b=1',
    '/*/a',
    '/a*',
    '/:',
    'https://*.test/',
    'ftp://a/',
    'http://',
  ])('cannot be %p', (key) => expect(parseRouteKey(key)).toBeUndefined());

  it('is refused, or can be added and looked up, for any text', () => {
    forAnyText(
      ['GET ', '/', '/a', '/:id', '*', 'https://', 'a.test', '%', '%41', '?', ' ', ':'],
      (text) => {
        const key = parseRouteKey(text);
        if (!key) return expect(tableOf(['/*']).find({ url: `/a/${text}` })).toBe('/*');
        const url = `${key.origin ?? ''}/${key.segments.map((it) => encodeURI(it)).join('/')}`;
        expect(tableOf([text]).find({ method: key.method, url })).toBe(text);
      },
    );
  });
});

describe('the route table', () => {
  it.each<[AxiosRequestConfig, boolean]>([
    [{ url: '/orders/7' }, true],
    [{ url: 'orders/7/?a=/b#c' }, true],
    [{ url: '/%6Frders/a%2Fb' }, true],
    [{ url: `${BASE}/orders/7` }, true],
    [{ url: 'HTTPS://SHOP.test:443/v1/orders/7' }, true],
    [{ url: '/orders' }, false],
    [{ url: '/orders/7/lines' }, false],
    [{ url: '/Orders/7' }, false],
    [{ url: '/orders/7', method: 'post' }, false],
    [{ url: 'https://shop.test/orders/7' }, false],
    [{ url: 'https://shop.test/v10/orders/7' }, false],
    [{ url: 'https://other.test/v1/orders/7' }, false],
    [{ url: '//other.test/v1/orders/7' }, false],
    [{ url: '/orders/7', baseURL: 'https://other.test/v1' }, false],
  ])("under a baseURL, 'GET /orders/:id' fits %j: %p", (config, fits) => {
    const found = tableOf(['GET /orders/:id'], BASE).find({ baseURL: BASE, ...config });
    expect(found !== undefined).toBe(fits);
  });

  it('without a baseURL, fits a path on any host', () => {
    expect(tableOf(['/a']).find({ url: 'https://any.test/a' })).toBe('/a');
  });

  it('gives the most specific route, in whatever order they were added', () => {
    const keys = [
      `GET ${BASE}/a/b`,
      'GET /a/b',
      `${BASE}/a/b`,
      '/a/b',
      '/a/:id',
      '/a/*',
      '/:any/b',
      'GET /*',
      '/*',
      'https://shop.test/*',
    ];
    keys.forEach((best, at) => {
      for (const order of [keys.slice(at), keys.slice(at).reverse()]) {
        expect(tableOf(order, BASE).find({ baseURL: BASE, url: '/a/b' })).toBe(best);
      }
    });
  });

  it('goes back to a parameter when a literal leads nowhere', () => {
    expect(tableOf(['/a/b/c', 'POST /a/b/d', '/a/:id/d']).find({ url: '/a/b/d' })).toBe('/a/:id/d');
  });

  it("lets a final '*' stand for any rest, or none", () => {
    const found = ['/a', '/a/b/c', '/ab'].map((url) => tableOf(['/a/*']).find({ url }));
    expect(found).toEqual(['/a/*', '/a/*', undefined]);
  });
});
