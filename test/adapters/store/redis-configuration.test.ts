import { expect, test } from 'vitest';
import { parseRedisConfiguration } from '../../../adapters/store/redis-configuration.ts';

test.for<[string, object]>([
  [
    'localhost:6379,abortConnect=false,ssl=false,connectTimeout=10000',
    { host: 'localhost', port: 6379, tls: false },
  ],
  [' cache.example.com , Password = a=b== , SSL=True ', { port: 6380, tls: true, password: 'a=b==' }],
  ['[::1]:7000,user=app,defaultDatabase=2', { host: '::1', port: 7000, username: 'app', database: 2 }],
  [
    'rediss://app:a%2Cb@cache.example.com:7000/3\n',
    { tls: true, username: 'app', password: 'a,b', database: 3 },
  ],
  ['REDIS://localhost', { port: 6379, tls: false, database: 0 }],
])('reads %j', ([text, address]) => {
  expect(parseRedisConfiguration(text)).toMatchObject(address);
});

test.for([
  ['a:1,b:2,password=hidden', 'several hosts'],
  ['a:1,serviceName=main,password=hidden', 'Sentinel'],
  ['password=hidden', 'no host:port'],
  ['a:1,ssl=yes,password=hidden', 'ssl is neither'],
  ['redis://:hidden#@a', 'percent-encoded'],
  ['redis://:hidden@a/first', 'not a number'],
])('refuses %j, and does not quote it', ([text, reason]) => {
  expect(() => parseRedisConfiguration(text)).toThrow(reason);
  expect(() => parseRedisConfiguration(text)).not.toThrow('hidden');
});
