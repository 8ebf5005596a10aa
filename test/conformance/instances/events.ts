import { expect, test } from 'vitest';
import { openEventSource, PATIENCE, readEvents, subscribe } from '../../support/event-stream.ts';
import { whileLocked } from '../../support/locks.ts';
import { can } from '../../support/runtimes.ts';
import type { Suite } from '../../support/suite.ts';
import { asUser, JWT_SETTINGS, untilWaiting } from './callers.ts';

export const events: Suite = {
  settings: {
    ...JWT_SETTINGS,
    Lambda: { InvokeMode: 'ResponseStream' },
    ResponseCompression: { Enabled: true, IncludeMimeTypes: ['text/event-stream', 'application/json'] },
    Events: { Heartbeat: '300 ms', LambdaStreamLifetime: '1 minute' },
    NpgsqlRest: { ServerSentEventsResponseHeaders: { 'X-Stream': 'yes' } },
  },

  sql: `
    create function say(_text text, _hint text default '') returns void language plpgsql as $$ begin
      raise notice 'another level';
      raise info '%', _text using hint = _hint;
    end $$;
    comment on function say is 'HTTP POST
      @sse';

    create function staff_say(_text text) returns void language plpgsql as $$ begin raise warning '%', _text; end $$;
    comment on function staff_say is 'HTTP POST
      @authorize staff
      @sse_publish on warning
      @sse_scope matching';

    create function watch() returns void language plpgsql as $$ begin raise info 'unpublished'; end $$;
    comment on function watch is 'HTTP POST
      @sse_subscribe feed';

    create function work(_fails boolean default false) returns json language plpgsql as $$ begin
      raise info 'started';
      raise info 'for staff' using hint = 'authorize staff';
      perform pg_advisory_xact_lock_shared(3);
      if _fails then raise 'it failed'; end if;
      raise info 'finished';
      return E'{"rows":\\n9007199254740993}';
    end $$;
    comment on function work is 'HTTP POST
      @sse_publish';

    create function burst(_count int, _size int default 0) returns void language plpgsql as $$ begin
      for n in 1.._count loop raise info '%', n || repeat('😀', _size); end loop;
    end $$;
    comment on function burst is 'HTTP POST
      @sse_publish';`,

  tests(api, runtime) {
    const listen = (query = '', headers = {}) => subscribe(`${api.url}/api/say/info${query}`, headers);
    const say = (text: string, hint = '', headers = {}) => api.post('/api/say', { text, hint }, headers);
    const progress = (body: object, path = '/api/work') =>
      api.fetch(path, {
        method: 'POST',
        headers: { accept: 'text/event-stream', 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });

    test('a stream starts with its connected line, and has heartbeats', async () => {
      const stream = await listen();

      expect(Object.fromEntries(stream.response.headers)).toMatchObject({
        'content-type': 'text/event-stream',
        'cache-control': 'no-cache, no-store, must-revalidate, max-age=0',
        'x-stream': 'yes',
      });
      await expect.poll(() => stream.text, PATIENCE).toMatch(/^: connected\n\n(: heartbeat\n\n){2}/);
    });

    test('an EventSource gets a notice with line breaks and fields as one event, and no other level', async () => {
      const messages = await openEventSource(`${api.url}/api/watch/feed`);
      await say(' one\n\ndata: forged\r\nevent: other\rretry: 1\n');
      await expect.poll(() => messages, PATIENCE).toEqual([' one\n\ndata: forged\nevent: other\nretry: 1\n']);
    });

    test('a notice arrives while its routine runs, with compression on', async () => {
      const stream = await listen('', { 'accept-encoding': 'gzip, br' });

      const [call] = await whileLocked(api.project.database, 3, async () => {
        const started = [api.post('/api/work')];
        expect(await stream.until('started')).toEqual(['started']);
        return started;
      });
      expect((await call).status).toBe(200);
      expect(await stream.until('finished')).toEqual(['started', 'finished']);
    });

    test('scopes and hints decide who gets an event', async () => {
      const staff = await asUser(1, 'staff');
      const streams = await Promise.all([{}, await asUser(2), staff].map((headers) => listen('', headers)));

      await api.post('/api/staff-say', { text: 'matching' }, staff);
      await say('signed in', 'authorize');
      await say('by role', 'AUTHORIZE boss, Staff');
      await say('by id', 'authorize id:2');
      await say('by name', 'authorize user:demo1');
      await say('a name is no role', 'authorize demo2');
      await say('misspelt', 'authorise id:2');
      await say('plain hint', 'Try again later.');

      const wanted = [
        ['plain hint'],
        ['by id', 'plain hint', 'signed in'],
        ['by name', 'by role', 'matching', 'plain hint', 'signed in'],
      ];
      await expect.poll(() => streams.map((stream) => stream.events().sort()), PATIENCE).toEqual(wanted);
    });

    test('of 20 calls at once, each subscriber gets the notices of its own execution id', async () => {
      const ids = Array.from({ length: 20 }, (_, index) => `run-${index}`);
      const [all, ...streams] = await Promise.all(
        ['', ...ids.map((id) => `?${id}`)].map((query) => listen(query)),
      );

      await Promise.all(ids.map((id) => say(id, '', { 'x-npgsqlrest-id': id })));
      await expect.poll(() => all.events().length, PATIENCE).toBe(20);
      await say('for all');

      for (const [index, stream] of streams.entries())
        expect(await stream.until('for all')).toEqual([ids[index], 'for all']);
    });

    test('1,000 events keep their order, and a large one stays whole', async () => {
      const stream = await listen();

      await api.post('/api/burst', { count: 1000 });
      expect(await stream.until('1000')).toEqual(
        Array.from({ length: 1000 }, (_, index) => String(index + 1)),
      );

      await api.post('/api/burst', { count: 1, size: 20_000 });
      await stream.until(`1${'😀'.repeat(20_000)}`);
    });

    test('a RAISE that nothing publishes draws one warning, and reaches nobody', async () => {
      const stream = await listen();
      await api.post('/api/watch');
      await api.post('/api/watch');
      await say('after');

      expect(await stream.until('after')).toEqual(['after']);
      await expect
        .poll(() => api.server.output().match(/RAISE INFO was sent to no subscriber.*watch/g), PATIENCE)
        .toHaveLength(1);
    });

    test('a call that accepts an event stream gets its notices as they come, and then its result', async () => {
      const stream = await whileLocked(api.project.database, 3, async () => {
        const own = readEvents(await progress({}));
        await own.until('started');
        return own;
      });

      expect(await stream.ended).toBe('closed');
      expect(stream.text.replaceAll(': heartbeat\n\n', '')).toBe(
        'data: started\n\ndata: finished\n\nevent: result\ndata: {"rows":\ndata: 9007199254740993}\n\n',
      );
    });

    test('such a call keeps its status when it is refused, and ends with a problem when it fails later', async () => {
      expect((await progress({ text: 'x' }, '/api/staff-say')).status).toBe(401);

      const text = await (await progress({ fails: true })).text();
      expect(text).toMatch(
        /^data: started\n\n.*event: problem\ndata: \{.*"title":"it failed","status":400.*\}\n\n$/s,
      );
    });

    test.skipIf(!can(runtime, 'hang-ups', 'cancel'))('leaving such a call cancels its query', async () => {
      await whileLocked(api.project.database, 3, async () => {
        const stream = readEvents(await progress({}));
        await untilWaiting(api.project.database, 1);
        await stream.close();
        await untilWaiting(api.project.database, 0);
      });
    });
  },
};
