import { describe, expect, it } from '@jest/globals';
import { fillPathParams } from '../../lib/options/path-params.js';
import { forAnyText } from './any-text.js';

describe('pathParams', () => {
  it.each<[string, object, string]>([
    ['/orders/:id', { id: 'a/b?c' }, '/orders/a%2Fb%3Fc'],
    [':a/:b/:c/:a', { a: 0, b: false, c: 1n }, '0/false/1/0'],
    ['/:id/:id2', { id: ':id2', id2: '$&' }, '/%3Aid2/%24%26'],
    ['/files/:name.:type', { name: 'a', type: 'json' }, '/files/a.json'],
    ['/at/10:30/jobs/:id:cancel', { id: 7 }, '/at/10:30/jobs/7:cancel'],
    [
      'http://zoe:id@shop.test:80/:id?q=:id#:id',
      { id: 7 },
      'http://zoe:id@shop.test:80/7?q=:id#:id',
    ],
  ])('fill %s', (url, params, filled) => expect(fillPathParams(url, params)).toBe(filled));

  it.each([undefined, null, '', '.', '..', NaN, {}, '\ud800'])('refuse the value %p', (id) => {
    expect(() => fillPathParams('/a/:id', { id })).toThrow('httpKit.pathParams.id: got');
  });

  it('take no value from the prototype', () => {
    expect(() => fillPathParams('/:constructor', {})).toThrow('constructor: got undefined');
  });

  it('keep any text in its one segment, or refuse it', () => {
    forAnyText(['.', '/', '\\', '%2e', '?', '#', ' ', '\t', 'a'], (id) => {
      const fill = () => new URL(fillPathParams('http://shop.test/a/:id/b', { id }));
      if (['', '.', '..'].includes(id)) return expect(fill).toThrow('httpKit.pathParams.id');
      expect(fill().pathname.split('/').map(decodeURIComponent)).toEqual(['', 'a', id, 'b']);
    });
  });
});
